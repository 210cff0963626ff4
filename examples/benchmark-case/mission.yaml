# A small invented case in the format of AstroReason-Bench's aeossp_standard.
mission:
  case_id: benchmark-case
  horizon_start: '2026-03-20T00:00:00Z'
  horizon_end: '2026-03-20T02:00:00Z'
  action_time_step_s: 5
  geometry_sample_step_s: 5
  resource_sample_step_s: 10
  propagation: {model: sgp4, frame_inertial: gcrf, frame_fixed: itrf, earth_shape: wgs84}
  scoring:
    ranking_order: [valid, WCR]
    reported_metrics: [WCR]
