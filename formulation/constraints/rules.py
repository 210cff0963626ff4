"""The user's rules: how far a sum is from keeping one, and what prices on them do to profits and bounds."""

import math
from collections.abc import Sequence

import numpy as np

from aeossp.formulation.constraints.records import RULE, TERM, Packed, Record, Records
from aeossp.instances.problem.instance import TOLERANCE
from aeossp.instances.problem.rule import Rule
from aeossp.instances.support.columns import Floats, Ints, ranges
from aeossp.instances.support.compiled import hot

_CANCELLATION = 1e-13  # of the priced weights' sizes: more than the error of adding those of a schedule in doubles


@hot
def shortfall(rule: Record, total: float) -> float:
    """By how many of its units a sum breaks a rule."""
    return max(0.0, rule["least"] - total, total - rule["most"]) / rule["unit"]


def pack_rules(given: Sequence[Rule], candidates: Records) -> tuple[Records, Records]:
    """The rules and their terms. Gives the candidates their terms, and bars those that break a rule for good."""
    sizes, rules = [len(rule.rows) for rule in given], np.zeros(len(given), RULE)
    rules["stop"] = np.cumsum(sizes)
    rules["first"] = rules["stop"] - sizes
    for rule, record in zip(given, rules):
        least = -np.inf if rule.at_least is None else rule.at_least - TOLERANCE
        most = np.inf if rule.at_most is None else rule.at_most + TOLERANCE
        if (rule.weights % 1 == 0).all():  # whole sums have no use for the tolerance, which would widen each bound
            least, most = np.ceil(least), np.floor(most)
        gains, losses = rule.weights > 0, rule.weights < 0
        record["least"], record["most"], record["mixed"] = least, most, gains.any() and losses.any()
        record["unit"] = max(TOLERANCE, abs(rule.weights).mean()) if len(rule.rows) else 1.0
        if not record["mixed"]:
            candidates["usable"][rule.rows[gains & (rule.weights > most) | losses & (rule.weights < least)]] = False
    terms = np.zeros(sum(sizes), TERM)
    if given:
        terms["row"] = np.concatenate([rule.rows for rule in given])
        terms["weight"] = np.concatenate([rule.weights for rule in given])
        terms["rule"], order = np.repeat(np.arange(len(given)), sizes), np.argsort(terms["row"], kind="stable")
        terms = terms[order]
        terms["by_rule"][order] = np.arange(len(terms))
        cuts = np.searchsorted(terms["row"], np.arange(len(candidates) + 1))
        candidates["first_term"], candidates["stop_term"] = cuts[:-1], cuts[1:]
    return rules, terms


def hopeless(packed: Packed) -> Ints:
    """The rules that no sum can keep, or that have no weights and exclude 0."""
    rules = packed.rules
    unweighted = (rules["first"] == rules["stop"]) & ((rules["least"] > 0) | (rules["most"] < 0))
    return np.flatnonzero(unweighted | (rules["least"] > rules["most"]))


def totals(packed: Packed, rows: Ints) -> Floats:
    """Each rule's sum over these candidates, quickly. The checker adds exactly."""
    first = packed.candidates["first_term"][rows]
    sizes = packed.candidates["stop_term"][rows] - first
    terms = packed.terms[ranges(first, sizes)]
    return np.bincount(terms["rule"], terms["weight"], len(packed.rules)).astype(float)


def net_profit(packed: Packed, prices: Floats) -> Floats:
    """Each candidate's profit, less its weights at the rules' prices."""
    charges = packed.terms["weight"] * prices[packed.terms["rule"]]
    return packed.candidates["profit"] - np.bincount(packed.terms["row"], charges, len(packed.candidates))


def priced_limits(packed: Packed, prices: Floats) -> list[float]:
    """What the rules add to a bound: a positive price pays for the upper limit, a negative one for the lower."""
    rules, prices = packed.rules[prices != 0], prices[prices != 0]
    error = _CANCELLATION * math.fsum(abs(prices) * rules["unit"] * (rules["stop"] - rules["first"]))
    return [*(prices * np.where(prices > 0, rules["most"], rules["least"])).tolist(), error]
