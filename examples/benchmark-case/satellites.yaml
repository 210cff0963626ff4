satellites:
- satellite_id: IMAGER-A
  norad_catalog_id: 90001
  tle_line1: 1 90001U          26079.00000000  .00000000  00000-0  10000-3 0    12
  tle_line2: 2 90001  97.8665 157.5000 0001000  90.0000   0.0000 14.82958855    06
  sensor: {sensor_type: visible}
  attitude_model: {max_slew_velocity_deg_per_s: 1.5, max_slew_acceleration_deg_per_s2: 0.4, settling_time_s: 2, max_off_nadir_deg: 28}
  resource_model: {battery_capacity_wh: 60, initial_battery_wh: 50, idle_power_w: 10, imaging_power_w: 300, slew_power_w: 150, sunlit_charge_power_w: 25}
- satellite_id: IMAGER-C
  norad_catalog_id: 90003
  tle_line1: 1 90003U          26079.00000000  .00000000  00000-0  10000-3 0    14
  tle_line2: 2 90003  97.4018 202.5000 0001000  90.0000  90.0000 15.21936487    07
  sensor: {sensor_type: infrared}
  attitude_model: {max_slew_velocity_deg_per_s: 1.5, max_slew_acceleration_deg_per_s2: 0.4, settling_time_s: 2, max_off_nadir_deg: 28}
  resource_model: {battery_capacity_wh: 60, initial_battery_wh: 12, idle_power_w: 10, imaging_power_w: 300, slew_power_w: 150, sunlit_charge_power_w: 25}
