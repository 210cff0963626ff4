"""A satellite as the scheduler sees it: its energy, slew law, battery and recorder."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from aeossp.instances.support import limits
from aeossp.instances.support.schema import Latitude, Longitude, Name, NonNegative, Number, Positive, Strict

Rate = Annotated[Positive, Field(ge=1e-6)]


class SlewPiece(Strict):
    """`base_s + angle / deg_per_s` seconds, for angles up to and including `up_to_deg`. Constant with no rate."""

    up_to_deg: NonNegative | None = None
    base_s: Number
    deg_per_s: Rate | None = None

    def at(self, angle_deg: float) -> float:
        return self.base_s + (angle_deg / self.deg_per_s if self.deg_per_s else 0.0)


class SlewLaw(Strict):
    """Either `pieces` over the angle (2), or limits on rate and acceleration between two lines of sight."""

    pieces: Annotated[tuple[SlewPiece, ...], Field(max_length=limits.SLEW_PIECES)] = ()
    max_rate_deg_s: Rate | None = None
    max_acceleration_deg_s2: Rate | None = None
    settling_s: NonNegative = 0.0

    @model_validator(mode="after")
    def _is_one_law(self) -> Self:
        rates = (self.max_rate_deg_s, self.max_acceleration_deg_s2)
        if (any(rates) or self.settling_s) if self.pieces else not all(rates):
            raise ValueError("give either pieces, or max_rate_deg_s and max_acceleration_deg_s2 (and settling_s)")
        edges = [piece.up_to_deg for piece in self.pieces]
        if edges and (None in edges[:-1] or edges[-1] is not None):
            raise ValueError("every piece but the last needs up_to_deg, and the last must have none")
        if any(low >= high for low, high in pairwise(self.lower_edges_deg[1:])):
            raise ValueError("up_to_deg must increase from piece to piece")
        if self.least_s < 0:
            raise ValueError("a piece gives a negative slew time")
        return self

    @property
    def lower_edges_deg(self) -> list[float]:
        return [0.0] + [piece.up_to_deg or 0.0 for piece in self.pieces[:-1]]

    @property
    def jumps_s(self) -> list[float]:
        """From each piece to the next."""
        return [b.at(edge) - a.at(edge) for (a, b), edge in zip(pairwise(self.pieces), self.lower_edges_deg[1:])]

    @property
    def falls(self) -> bool:
        """Whether a wider turn can be quicker, by more than rounding."""
        return min(self.jumps_s, default=0) < -1e-9

    @property
    def least_s(self) -> float:
        """No slew is shorter than this."""
        return min((p.at(low) for p, low in zip(self.pieces, self.lower_edges_deg)), default=self.settling_s)


PAPER_SLEW = SlewLaw(  # equation (1)
    pieces=(
        SlewPiece(up_to_deg=10, base_s=11.66),
        SlewPiece(up_to_deg=30, base_s=5, deg_per_s=1.5),
        SlewPiece(up_to_deg=60, base_s=10, deg_per_s=2),
        SlewPiece(up_to_deg=90, base_s=16, deg_per_s=2.5),
        SlewPiece(base_s=22, deg_per_s=3),
    )
)


class Capacity(Strict):
    capacity: NonNegative
    initial: NonNegative

    @model_validator(mode="after")
    def _holds_its_start(self) -> Self:
        if self.initial > self.capacity:
            raise ValueError(f"initial ({self.initial:g}) exceeds capacity ({self.capacity:g})")
        return self


class BatteryDesign(Capacity):
    """A battery that recharges in sunlight, in energy units and energy units per second."""

    charging_power: NonNegative
    idle_power: NonNegative = 0.0
    sample_step_s: NonNegative = 0.0
    margin: NonNegative = 0.0


class Battery(BatteryDesign):
    """A battery over one period: it holds `initial` at `from_s`, and charges during the `sunlit_s` intervals."""

    from_s: Number = 0.0
    until_s: Number
    sunlit_s: tuple[tuple[Number, Number], ...] = ()

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        edges = [edge for interval in self.sunlit_s for edge in interval]
        if edges != sorted(edges) or self.until_s < self.from_s:
            raise ValueError("from_s, until_s and the sunlit_s intervals must be in time order, without overlap")
        return self


class Downlink(Strict):
    """While it is open, a recorder's level falls by `rate` per second."""

    opens_s: Number
    closes_s: Number
    rate: NonNegative


class RecorderDesign(Capacity):
    """Onboard storage that holds `initial` when the period begins, in the unit of the candidates' `volume`."""

    initial: NonNegative = 0.0


class Recorder(RecorderDesign):
    """A recorder over one period."""

    downlinks: tuple[Downlink, ...] = ()

    @model_validator(mode="after")
    def _has_one_rate_at_a_time(self) -> Self:
        for k, link in enumerate(self.downlinks):
            if link.closes_s < link.opens_s:
                raise ValueError(f"downlinks[{k}] closes at {link.closes_s:.10g} s, before it opens")
        for (j, a), (k, b) in pairwise(sorted(enumerate(self.downlinks), key=lambda n: (n[1].opens_s, n[1].closes_s))):
            if b.opens_s < a.closes_s:
                raise ValueError(f"downlinks[{j}] and downlinks[{k}] overlap; give the one rate that holds there")
        return self


class Satellite(Strict):
    """Powers are energy units per second; `energy_budget` is the paper's E_max, and may be left out with a battery."""

    id: Name
    energy_budget: NonNegative | None = None
    observing_power: NonNegative
    processing_power: NonNegative
    slewing_power: NonNegative
    slew: SlewLaw = PAPER_SLEW
    sensor: Name | None = None
    battery: Battery | None = None
    recorder: Recorder | None = None
    track_deg: tuple[tuple[Latitude, Longitude], ...] = Field(default=(), repr=False)

    @model_validator(mode="after")
    def _has_energy(self) -> Self:
        if self.energy_budget is None and self.battery is None:
            raise ValueError("energy_budget is missing")
        return self
