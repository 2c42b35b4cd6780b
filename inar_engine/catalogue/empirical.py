"""The nonparametric innovation, whose parameters are its probabilities."""

import functools
import re
from collections.abc import Iterable

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Distribution, Values
from inar_engine.catalogue.parameters import Parameter
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.numerics import NEVER, log
from inar_engine.kernel.parameter_space import LINEAR

NONPARAMETRIC = "nonparametric"
MOST_COUNTS = 500


@compiled
def _table(parameters: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = log(parameters[k]) if k < len(parameters) else NEVER


def _mean(values: Values) -> float:
    return sum(count * share for count, share in enumerate(values.values()))


def _variance(values: Values) -> float:
    mean = _mean(values)
    return sum((count - mean) ** 2 * share for count, share in enumerate(values.values()))


@functools.cache
def tabulated(size: int) -> Distribution:
    """Any distribution on the counts below `size`."""
    meaning = "the probability of the count in its name"
    return Distribution(
        name=NONPARAMETRIC,
        parameters=tuple(Parameter(f"pmf_{k}", meaning, 0, 1, 0, 1, LINEAR) for k in range(size)),
        log_pmf=_table,
        mean=_mean,
        variance=_variance,
        guess=lambda mean, variance: [(1 / size,) * size],
    )


def named_size(names: Iterable[str]) -> int:
    """The size of the pmf that these parameter names speak of; 0 if none does."""
    found = (re.fullmatch(r"innovation_pmf_([0-9]{1,3})", name) for name in names)
    return min(max((int(match[1]) + 1 for match in found if match), default=0), MOST_COUNTS)
