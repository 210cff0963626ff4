"""The constraints and Algorithm 1 in plain Python, on the instance file's own keys.

It shares no code with the package. The tests take it as their truth, and the benchmark as its baseline.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple


class Candidate(NamedTuple):
    """Sorts as the package's rows do. `satellite` and `target` are positions in the file."""

    satellite: int
    start_s: float
    target: int
    duration_s: float
    processing_s: float
    attitude: tuple[float, float, float]
    profit: float
    volume: float


def paper_slew_s(angle: float) -> float:
    """Equation (1)."""
    if angle <= 10:
        return 11.66
    if angle <= 30:
        return 5 + angle / 1.5
    if angle <= 60:
        return 10 + angle / 2
    return 16 + angle / 2.5 if angle <= 90 else 22 + angle / 3


def total(candidates: Iterable[Candidate]) -> float:
    profit = 0.0
    for candidate in candidates:  # not sum(), whose rounding differs between versions of Python
        profit += candidate.profit
    return profit


class Problem:
    def __init__(self, data: dict[str, Any]) -> None:
        self.satellites, self.targets = data["satellites"], data["targets"]
        satellites, targets = ({one["id"]: k for k, one in enumerate(data[key])} for key in ("satellites", "targets"))
        self.candidates = []
        for window in data["windows"]:
            s, t = satellites[window["satellite"]], targets[window["target"]]
            for k, start_s in enumerate(window["start_s"]):
                attitude = (window["roll_deg"][k], window["pitch_deg"][k], window["yaw_deg"][k])
                volume = window["volume"][k] if "volume" in window else 0.0
                times = (self.targets[t]["duration_s"], window["processing_s"][k])
                self.candidates.append(Candidate(s, start_s, t, *times, attitude, window["profit"][k], volume))
        self.candidates.sort()
        self.rules = [
            (rule, {(satellites[s], start_s, targets[t]): weight for s, t, start_s, weight in rule["weights"]})
            for rule in data.get("rules", [])
        ]

    def slew_s(self, a: Candidate, b: Candidate) -> float:
        angle = sum(abs(p - q) for p, q in zip(a.attitude, b.attitude))  # (2)
        for piece in self.satellites[a.satellite].get("slew", {}).get("pieces", []):
            if angle <= piece.get("up_to_deg", angle):
                return float(piece["base_s"] + (angle / piece["deg_per_s"] if "deg_per_s" in piece else 0))
        return paper_slew_s(angle)

    def clash(self, a: Candidate, b: Candidate) -> bool:
        """Whether two candidates of one satellite break (10c)."""
        a, b = min(a, b), max(a, b)
        return a.start_s + a.duration_s + max(self.slew_s(a, b), a.processing_s) > b.start_s + 1e-6

    def fits(self, sequence: list[Candidate]) -> bool:
        """(10c), (10d), the battery and the recorder of one satellite."""
        if not sequence:
            return True
        sequence, own = sorted(sequence), self.satellites[sequence[0].satellite]
        energy = sum(own["observing_power"] * c.duration_s + own["processing_power"] * c.processing_s for c in sequence)
        energy += own["slewing_power"] * sum(self.slew_s(a, b) for a, b in pairwise(sequence))
        if own.get("energy_budget") is not None and energy > own["energy_budget"] + 1e-6:
            return False
        if any(self.clash(a, b) for a, b in pairwise(sequence)):
            return False
        return self.least_charge(sequence) >= -1e-6 and self.least_space(sequence) >= -1e-6

    def least_charge(self, sequence: list[Candidate]) -> float:
        """Of a battery whose light is not sampled, by stepping from each change of load or light to the next."""
        own = self.satellites[sequence[0].satellite]
        if not (battery := own.get("battery")):
            return 0.0
        loads = [(b.start_s - self.slew_s(a, b), b.start_s, own["slewing_power"]) for a, b in pairwise(sequence)]
        for c in sequence:
            loads.append((c.start_s, end_s := c.start_s + c.duration_s, own["observing_power"]))
            loads.append((end_s, end_s + c.processing_s, own["processing_power"]))
        from_s, until_s = battery.get("from_s", 0), max(battery["until_s"], loads[-1][1])
        loads.append((from_s, until_s, battery.get("idle_power", 0)))
        loads += [(max(a, from_s), min(b, until_s), -battery["charging_power"]) for a, b in battery["sunlit_s"]]
        charge = least = battery["initial"]
        for a, b in pairwise(sorted({time_s for load in loads for time_s in load[:2]})):
            power = sum(power for begins_s, ends_s, power in loads if begins_s <= a and b <= ends_s)
            charge = min(battery["capacity"], charge - power * (b - a))
            least = min(least, charge)
        return float(least)

    def least_space(self, sequence: list[Candidate]) -> float:
        if not (recorder := self.satellites[sequence[0].satellite].get("recorder")):
            return 0.0
        level, now_s, most = recorder.get("initial", 0), 0.0, 0.0
        for c in sequence:
            then_s, now_s = now_s, c.start_s + c.duration_s + c.processing_s
            sent = sum(
                k["rate"] * max(0, min(now_s, k["closes_s"]) - max(then_s, k["opens_s"])) for k in recorder["downlinks"]
            )
            level = max(0, level - sent) + c.volume
            most = max(most, level)
        return float(recorder["capacity"] - most)

    def broken(self, chosen: list[Candidate]) -> list[str]:
        """The names of the rules that a schedule breaks."""
        sums = [(rule, sum(weights.get(c[:3], 0) for c in chosen)) for rule, weights in self.rules]
        return [
            r["name"]
            for r, total in sums
            if not r.get("at_least", total) - 1e-6 <= total <= r.get("at_most", total) + 1e-6
        ]

    def feasible(self, chosen: list[Candidate]) -> bool:
        once = len({c.target for c in chosen}) == len(chosen) and not self.broken(chosen)
        return once and all(self.fits([c for c in chosen if c.satellite == s]) for s in range(len(self.satellites)))


def algorithm_1(problem: Problem, local_search: bool = True, without: str = "") -> list[Candidate]:
    """One period under the law (1). `without` may name "staleness", "flexibility" and "opportunity_cost"."""
    of_target: list[list[Candidate]] = [[] for _ in problem.targets]
    of_satellite: list[list[Candidate]] = [[] for _ in problem.satellites]
    for c in (c for c in problem.candidates if problem.fits([c])):
        of_target[c.target].append(c)
        of_satellite[c.satellite].append(c)
    widest = sum(max(axis) - min(axis) for axis in zip(*(c.attitude for c in problem.candidates)))
    reach_s = max((c.duration_s + c.processing_s for c in problem.candidates), default=0) + paper_slew_s(widest)

    def conflicting(c: Candidate, others: list[Candidate]) -> list[Candidate]:
        low_s, high_s = c.start_s - reach_s, c.start_s + reach_s
        return [o for o in others if low_s <= o.start_s <= high_s and o.target != c.target and problem.clash(c, o)]

    def by_cost(t: int, others: list[list[Candidate]]) -> list[Candidate]:  # (12)
        if "opportunity_cost" in without:
            return of_target[t]
        return sorted(of_target[t], key=lambda c: total(conflicting(c, others[c.satellite])))

    def priority(t: int) -> tuple[float, int]:
        staleness = 0 if "staleness" in without else problem.targets[t]["staleness"]
        return -staleness, 0 if "flexibility" in without else len(of_target[t])

    schedule: list[list[Candidate]] = [[] for _ in problem.satellites]
    unscheduled = []
    for t in sorted(range(len(of_target)), key=priority):
        for c in by_cost(t, of_satellite):
            if problem.fits([*schedule[c.satellite], c]):
                schedule[c.satellite] = sorted([*schedule[c.satellite], c])
                break
        else:
            unscheduled.append(t)
    for t in unscheduled if local_search else []:
        for c in by_cost(t, schedule):  # step 1
            removed = conflicting(c, schedule[c.satellite])  # step 2
            kept = [o for o in schedule[c.satellite] if o not in removed]
            while total(removed) < c.profit and not problem.fits([*kept, c]):  # step 3
                removed.append(min(kept, key=lambda o: o.profit))
                kept.remove(removed[-1])
            if total(removed) < c.profit or (not removed and problem.fits([*kept, c])):
                schedule[c.satellite] = sorted([*kept, c])
                break
    return [c for sequence in schedule for c in sequence]
