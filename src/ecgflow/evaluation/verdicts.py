"""The one rule that says whether a published value holds."""

import math
from dataclasses import dataclass
from typing import Literal

from ecgflow.evaluation.intervals import Estimate

VERDICTS = ("reproduced", "exceeded", "not reproduced", "not comparable")


@dataclass(frozen=True)
class Claim:
    """A published value, and how near ours must come."""

    claim: str
    where: str
    published: float
    tolerance: float
    what: str = ""
    n: int | None = None
    """The paper's sample size, where `tolerance` is `rate_tolerance` of it."""
    better: Literal["higher", "lower", "neither"] = "higher"
    relation: Literal["equals", "above", "below"] = "equals"
    """A finding such as "A beats B" says that a difference lies above or below `published`."""


def rate_tolerance(rate: float, n: int) -> float:
    """Half the width of the 95% Wilson interval of a rate measured on `n` cases."""
    z = 1.959964
    return z * math.sqrt(rate * (1 - rate) / n + (z / (2 * n)) ** 2) / (1 + z**2 / n)


def verdict(claim: Claim, ours: Estimate, comparable: bool) -> str:
    """The verdict on `claim`. Substitute or simulated data is not `comparable`."""
    if not comparable or math.isnan(ours.value):
        return "not comparable"
    if claim.relation != "equals":
        above = claim.relation == "above"
        bound = ours.low if above else ours.high
        margin = (ours.value if math.isnan(bound) else bound) - claim.published
        holds = (margin if above else -margin) > claim.tolerance
        return "reproduced" if holds else "not reproduced"
    difference = ours.value - claim.published
    if ours.low <= claim.published <= ours.high or abs(difference) <= claim.tolerance + 1e-12:
        return "reproduced"
    direction = "higher" if difference > 0 else "lower"
    return "exceeded" if claim.better == direction else "not reproduced"
