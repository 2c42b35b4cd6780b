"""Parameters, their ranges, and the rules that tie several together."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.parameter_space import LINEAR, LOG, LOG_COMPLEMENT


@dataclass(frozen=True)
class Parameter:
    """A range, and where a fit stops short of its open ends."""

    name: str
    meaning: str
    lower: float
    upper: float
    floor: float
    cap: float
    scale: int = LOG
    whole: bool = False
    lower_is_legal: bool = False
    """The lower end is a legal value although fits stop at the floor."""

    @property
    def least(self) -> float:
        return self.lower if self.lower_is_legal else self.floor

    @property
    def range(self) -> str:
        opening = "[" if self.least == self.lower else "("
        closing = "]" if self.cap == self.upper else ")"
        return f"{opening}{self.lower:g}, {self.upper:g}{closing}"


@dataclass(frozen=True)
class Rule:
    """A condition on a definition's parameters, in their order."""

    holds: Callable[[Floats], bool]
    statement: str
    gives_way: dict[str, float]
    """Which parameter is kept within the rule (the first that is free), and its safest value."""


NEARLY_ONE = 1 - 1e-6


@compiled
def sums_to_at_most_one(values: Floats) -> bool:
    return bool(values.sum() <= 1.0)


@compiled
def sums_below_one(values: Floats) -> bool:
    return bool(values.sum() <= NEARLY_ONE)


RHO = Parameter("rho", "mean survivors per unit", 0, 1, 0, NEARLY_ONE, LOG_COMPLEMENT)
WEIGHT = Parameter("weight", "chance that this lag supplies the survivors", 0, 1, 0, 1, LINEAR)
BURST = Parameter("burst", "how much survivors cluster", 0, 1, 0, NEARLY_ONE, LOG_COMPLEMENT)
DEPENDENCE = Parameter("dependence", "how much units share their fate", 0, 1, 0, 1, LINEAR)
MEAN = Parameter("mean", "mean", 0, math.inf, 1e-8, 1e9)
DISPERSION = Parameter("dispersion", "variance / mean", 1, math.inf, 1, 1e9)
ANY_DISPERSION = Parameter(
    "dispersion", "variance / mean", 0, math.inf, 1e-8, 1e9, lower_is_legal=True
)
SHAPE = Parameter("shape", "0 is generalized Poisson, 1 negative binomial", 0, 1, 0, 1, LINEAR)
SIZE = Parameter("size", "number of geometric components", 0, math.inf, 1e-6, 1e6)
