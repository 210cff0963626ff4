"""A rule of the user's own: a linear row over the candidates."""

import dataclasses
import math
from numbers import Real
from typing import Any

import numpy as np

from aeossp.instances.support import limits
from aeossp.instances.support.columns import Floats, Ints, ranges
from aeossp.instances.support.errors import InputError


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """The chosen candidates' weights sum to between `at_least` and `at_most`. Only `rows`, in order, have a weight."""

    name: str
    rows: Ints
    weights: Floats
    at_least: float | None
    at_most: float | None

    def __post_init__(self) -> None:
        self.rows.flags.writeable = self.weights.flags.writeable = False

    def __repr__(self) -> str:
        return f"Rule({self.name!r}: {self.limits}, over {len(self.rows)} candidates)"

    @property
    def limits(self) -> str:
        """In words."""
        if self.at_least == self.at_most:
            return f"exactly {self.at_most:.9g}"
        sides = {"at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{side} {limit:.9g}" for side, limit in sides.items() if limit is not None)

    def on(self, origin: Ints) -> "Rule":
        """The rule over other candidates, whose rows in this rule's instance are `origin`, in order."""
        first, stop = np.searchsorted(origin, self.rows), np.searchsorted(origin, self.rows, "right")
        copies = stop - first
        return dataclasses.replace(self, rows=ranges(first, copies), weights=np.repeat(self.weights, copies))


def rule_of(name: Any, rows: Ints, weights: Floats, at_least: Any, at_most: Any) -> Rule:
    """A checked rule, from distinct rows in any order."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"the name should be text, but is {name!r:.60}")
    for k in np.flatnonzero(~(abs(weights) <= limits.MAGNITUDE))[:1]:
        raise InputError(f"the weight of candidate {rows[k]} is {weights[k]}, but should be finite and within ±1e12")
    least, most = _limit("at_least", at_least, -math.inf), _limit("at_most", at_most, math.inf)
    if least is None and most is None:
        raise InputError("needs at_least, at_most or both")
    if least is not None and most is not None and least > most:
        raise InputError(f"at_least ({least:.9g}) is above at_most ({most:.9g})")
    order = np.flatnonzero(weights)[np.argsort(rows[weights != 0])]
    return Rule(name, rows[order].astype(np.int64), weights[order].astype(float), least, most)


def _limit(side: str, limit: Any, none: float) -> float | None:
    if limit is None or (isinstance(limit, Real) and limit == none):
        return None
    if not isinstance(limit, Real) or limit < -limits.MAGNITUDE or not limit <= limits.MAGNITUDE:
        raise InputError(f"{side} should be None, or a finite number within ±1e12, but is {limit!r:.60}")
    return float(limit) + 0.0


def require_rules(rules: tuple[Rule, ...], source: object) -> None:
    """Refuse too many rules or weights, and two rules of one name."""
    limits.enforce(len(rules), limits.RULES, "rules", str(source))
    limits.enforce(sum(len(rule.rows) for rule in rules), limits.RULE_WEIGHTS, "weights other than 0", str(source))
    if len({rule.name for rule in rules}) < len(rules):
        names = sorted(rule.name for rule in rules)
        twice = next(name for name, following in zip(names, names[1:]) if name == following)
        raise InputError(f"{source}: two rules have the name {twice!r}")
