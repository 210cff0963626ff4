"""The descent on prices over cells, which it splits where the best paths go."""

import numpy as np

from aeossp.formulation.constraints.cells import Partition
from aeossp.formulation.constraints.timing import sequence_energy
from aeossp.formulation.paths.frame import frame_of
from aeossp.formulation.paths.tariff import Tariff
from aeossp.formulation.paths.timed import timed_sweep
from aeossp.formulation.prices import Descent, Priced, Prices, gainful
from aeossp.formulation.results.certificate import Certificate
from aeossp.formulation.results.parts import OnCells
from aeossp.formulation.results.run import Run
from aeossp.instances.support.columns import Flags, Floats, Ints

import os
_M0,_M1,_M2,_LOG=(float(os.environ.get(k,d)) for k,d in (("M0",.02),("M1",2),("M2",0),("LOG",0)))
_EVERY = int(os.environ.get("EVERY", 5))  # steps between two refinements
_DOUBT = float(os.environ.get("DOUBT", 0.3))  # a cell is split if its best path falls short by less than this share of a profit, times its own share of a hold


class CellDescent(Descent):
    """Cells are split down to the share `finest` of their hold. `paths_met` holds the windows and starts of paths."""

    def __init__(self, whole: Run) -> None:
        self.whole, self.partition = whole, Partition(whole.instance)
        super().__init__(OnCells(whole, self.partition))
        self.crowd, self.finest, self.steps, self._proving = 0, 1.0, 0, self.partition
        self.paths_met, self._used = dict[bytes, tuple[Ints, Floats]](), list[Ints]()
        self._last: list[tuple[Ints, Floats]] = [(np.zeros(0, int), np.zeros(0))] * len(self.budget)

    def _price(self, s: int, values: Floats, energy_price: float, tariff: Tariff, memory: int, crowd: int) -> Priced:
        cells = self.partition.cells
        if self.rough and energy_price > 0:
            priced = super()._price(s, values, energy_price, tariff, memory, crowd)
            self._last[s] = cells.window[priced.path], cells.first_s[priced.path]
            return priced
        stretch, value = gainful(self.packed, s, values, energy_price, tariff, 0, True)
        frame = frame_of(self.packed, stretch, True)
        best = timed_sweep(self.packed, cells.line, frame, value, energy_price, tariff, memory, self.run.halt)
        self._last[s] = cells.window[best.path], best.starts_s
        return Priced(best.value, best.path, sequence_energy(self.packed, s, best.path), memory, best.work)

    def evaluate(self, prices: Prices, memory: int, rough: bool = False) -> tuple[float, list[Priced]]:
        bound, priced = super().evaluate(prices, memory, rough)
        self._used += [satellite.path for satellite in priced]
        self.paths_met |= {starts_s.tobytes(): (windows, starts_s) for windows, starts_s in self._last}
        if bound == self.bound and not rough:
            self._proving = self.partition
        return bound, priced

    def focus(self, prices: Prices, step: float) -> None:
        """First split the cells on or near the best paths. Even cells with free slews have no need of that."""
        tolled = prices.energy * self.packed.satellites["slewing_power"] > 0
        tolled |= [tariff.rates["cost"].any() for tariff in self.tariffs(prices)]
        cells = self.partition.cells
        if not tolled.any() and cells.even.all():
            self.near = None
            return
        share = self.packed.candidates["width_s"] / self.partition.hold_s[cells.window]
        coarse = (share > self.finest) & (~cells.even | tolled[cells.satellite])
        losses = self.losses(prices)
        losses[np.concatenate([np.zeros(0, int), *self._used])] = 0
        self.split(coarse & (losses < _DOUBT * share + _M2*step) & (not self.run.done), 2)
        self.near = ((losses < _M0 + _M1 * step + _DOUBT * share) | ~tolled[cells.satellite])[self._parents(cells)]
        self._used = []
        if _LOG: print(f"   {self.run.seconds:.2f}", len(cells), self.near.sum(), (losses<0.01).sum(), share[losses<0.003].mean())

    def _parents(self, old):
        keys = old.window + 1j * old.first_s
        order = np.argsort(keys); new = self.partition.cells
        return order[np.searchsorted(keys[order], new.window + 1j * new.first_s, "right") - 1]

    def split(self, which: Flags, parts: int) -> None:
        if which.any():
            self.partition, self._used = self.partition.split(np.where(which, parts, 1)), []
            self.near = None
            self.move_to(OnCells(self.whole, self.partition))
            self.work += 300 * len(which) + 1_000_000

    def certificate(self) -> Certificate:
        cells = self._proving.cells.take(np.lexsort((self._proving.cells.first_s, self._proving.cells.window)))
        windows, heads = np.unique(cells.window, return_index=True)
        cuts = {str(w): own[1:].tolist() for w, own in zip(windows, np.split(cells.first_s, heads[1:]))}
        return super().certificate().model_copy(update={"cuts": cuts})
