"""Ground stations. The default is KSAT's network as the brahe project lists it, which is not KSAT's own list."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aeossp.instances.support.columns import Columns, Floats, texts


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Stations(Columns):
    """Where `min_elevation_deg` is absent or NaN, the scenario's holds."""

    id: NDArray[Any]
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_m: Floats
    min_elevation_deg: Floats | None = None


_KSAT = {
    "Prudhoe Bay": (70.2, -148.47),
    "Athens": (37.85, 22.62),
    "Awarua": (-46.53, 168.38),
    "Azores": (36.99, -25.13),
    "Bangalore": (12.9, 77.37),
    "Long Beach": (33.82, -118.15),
    "Córdoba": (-33.2, -66.1),
    "Dubai": (25.23, 55.47),
    "Fairbanks": (64.82, -147.72),
    "Miami": (25.61, -80.38),
    "Thomaston": (32.95, -84.26),
    "Hartebeesthoek": (-25.89, 27.71),
    "Hawaii": (20.82, -156.45),
    "Hokkaido": (42.6, 143.45),
    "Inuvik": (68.33, -133.61),
    "Jan Mayen": (70.92, -8.72),
    "Jeju": (33.39, 126.32),
    "Kourou": (5.25, -52.8),
    "Maspalomas": (27.77, -15.64),
    "Mauritius": (-20.5, 57.45),
    "Mingenew": (-29.01, 115.34),
    "Nuuk": (64.19, -51.7),
    "Okinawa": (26.36, 127.81),
    "Peterborough": (-32.96, 138.85),
    "Puertollano": (38.67, -4.16),
    "Punta Arenas": (-52.94, -70.87),
    "Singapore": (1.32, 103.7),
    "Svalbard": (78.23, 15.41),
    "Thermopylae": (38.82, 22.69),
    "Tokyo": (36.0, 139.35),
    "Tolhuin": (-54.51, -67.12),
    "Troll": (-72.0, 2.53),
    "Tromsø": (69.66, 18.95),
    "Tsukuba": (36.13, 140.08),
    "Vardø": (70.34, 31.03),
    "Weilheim": (47.88, 11.08),
}


def ksat() -> Stations:
    latitude_deg, longitude_deg = np.array(list(_KSAT.values())).T
    return Stations(texts(list(_KSAT)), latitude_deg, longitude_deg, np.zeros(len(_KSAT)))
