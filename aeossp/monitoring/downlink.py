"""The downlink: its link budget, the time (6), and each satellite's first-in, first-out store."""

import dataclasses
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aeossp.instances.geometry import earth
from aeossp.instances.geometry.orbits import Track
from aeossp.instances.geometry.visibility import Passes, View, passes, position_at
from aeossp.instances.scenarios.scenario import Ground
from aeossp.instances.scenarios.stations import Stations

LIGHT_KM_S = 299_792.458
_BOLTZMANN_J_K = 1.380649e-23
_PIECE_S = 5.0  # the rate is held for at most this long


def rate_bps(ground: Ground, range_km: float) -> float:
    """The Shannon rate of a free-space link between two dishes, with the pointing loss at each."""
    if ground.rate_bps:
        return ground.rate_bps
    wavelength_m, bandwidth_hz = LIGHT_KM_S / (ground.frequency_ghz * 1e6), ground.bandwidth_mhz * 1e6
    dishes_m = (ground.transmit_dish_m, ground.receive_dish_m)
    gain = math.prod(ground.efficiency * (math.pi * dish_m / wavelength_m) ** 2 for dish_m in dishes_m)
    loss = (4 * math.pi * 1000 * range_km / wavelength_m) ** 2 * 10 ** (2 * ground.pointing_loss_db / 10)
    temperature_k = ground.antenna_temperature_k + 290 * (10 ** (ground.noise_figure_db / 10) - 1)
    signal_to_noise = ground.power_w * gain / loss / (_BOLTZMANN_J_K * temperature_k * bandwidth_hz)
    return bandwidth_hz * math.log1p(signal_to_noise) / math.log(2)


@dataclasses.dataclass
class Frame:
    """A compressed frame. `sent_s` is when its first bit left, `arrived_s` when its last bit reached a station."""

    ready_s: float
    bits_left: float
    sent_s: float = math.nan
    arrived_s: float = math.nan
    station: int = -1


class Contacts(NamedTuple):
    """When stations are in view of one satellite, and the range in km to a station at a time."""

    passes: Passes
    range_km: Callable[[int, float], float]


def contacts_of(track: Track, stations: Stations, ground: Ground) -> Contacts:
    sites = earth.sites_at(stations.latitude_deg, stations.longitude_deg, stations.altitude_m)

    def range_km(station: int, time_s: float) -> float:
        k, share = divmod((time_s - track.time_s[0]) / (track.time_s[1] - track.time_s[0]), 1)
        return math.dist(position_at(track, int(k), share), sites.position[station])

    own_deg = np.full(len(stations), np.nan) if stations.min_elevation_deg is None else stations.min_elevation_deg
    least_deg, found = np.nan_to_num(own_deg, nan=ground.min_elevation_deg), []
    for elevation_deg in np.unique(least_deg):
        alike = np.flatnonzero(least_deg == elevation_deg)
        part = passes(track, earth.Sites(sites.position[alike], sites.zenith[alike]), View(elevation=elevation_deg))
        found.append(part._replace(site=alike[part.site]))
    station, opens_s, closes_s = map(np.concatenate, zip(*found))
    order = np.argsort(station, kind="stable")
    return Contacts(Passes(station[order], opens_s[order], closes_s[order]), range_km)


class Store:
    """One satellite's frames. It sends to the nearest station in view, and resumes a frame that a contact cut short."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        self.waiting: deque[Frame] = deque()
        self._free_s = 0.0

    def send(self, contacts: Contacts, until_s: float) -> list[tuple[float, float]]:
        """Transmit up to a time. Returns the intervals in which the link was busy."""
        (station, opens_s, closes_s), busy = contacts.passes, []
        while self.waiting:
            frame = self.waiting[0]
            now_s = max(self._free_s, frame.ready_s)
            now_s = max(now_s, opens_s[closes_s > now_s].min(initial=np.inf))
            if now_s >= until_s:
                break
            in_view = np.flatnonzero((opens_s <= now_s) & (closes_s > now_s))
            if not len(in_view):  # a contact of no length
                self._free_s = now_s
                continue
            range_km, k = min((contacts.range_km(station[k], now_s), k) for k in in_view)
            rate = rate_bps(self.ground, range_km)
            done_s = now_s + frame.bits_left / rate
            self._free_s = min(done_s, closes_s[k], until_s, now_s + _PIECE_S)
            frame.bits_left -= rate * (self._free_s - now_s)
            frame.sent_s = now_s if math.isnan(frame.sent_s) else frame.sent_s
            busy.append((now_s, self._free_s))
            if self._free_s >= done_s:
                frame.arrived_s, frame.station = done_s + range_km / LIGHT_KM_S, int(station[k])
                self.waiting.popleft()
        self._free_s = max(self._free_s, until_s)
        return busy
