"""How the states move from one slot to the next.

level' = level + trend                      trend' = trend_damping trend
transient' = decay transient + momentum     momentum' = momentum_damping momentum
                                                        - reversal transient
"""

import math
from typing import TypeAlias

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic.layout import (
    DECAY,
    LOG_TYPICAL,
    MOMENTUM_DAMPING,
    REVERSAL,
    SEASON_IN_TAPER,
    TREND_DAMPING,
)
from inar_engine.kernel.jit import in_place, inlined

Block: TypeAlias = tuple[float, float, float, float]
Transition: TypeAlias = tuple[Block, Block]
"""Two matrices of two rows, each row by row: for level and trend, and for the other two."""

# The season's log factor counts for at most this much in the transient's loading.
_MOST_SEASON = 3.0


@inlined
def transition(settings: Floats) -> Transition:
    """The matrix that takes the states one slot on."""
    slow = (1.0, 1.0, 0.0, settings[TREND_DAMPING])
    return slow, (settings[DECAY], 1.0, -settings[REVERSAL], settings[MOMENTUM_DAMPING])


@inlined
def transposed(matrix: Transition) -> Transition:
    """The transpose, which takes a gradient one slot back."""
    a, b = matrix
    return (a[0], a[2], a[1], a[3]), (b[0], b[2], b[1], b[3])


@inlined
def move(matrix: Transition, x: Floats) -> None:
    """x = T x."""
    a, b = matrix
    x[0], x[1] = a[0] * x[0] + a[1] * x[1], a[2] * x[0] + a[3] * x[1]
    x[2], x[3] = b[0] * x[2] + b[1] * x[3], b[2] * x[2] + b[3] * x[3]


@in_place
def move_both_sides(matrix: Transition, square: Floats) -> None:
    """P = T P T'."""
    for i in range(len(square)):
        move(matrix, square[i])
    for j in range(len(square)):
        move(matrix, square[:, j])


@inlined
def bounded(season: float) -> tuple[float, float]:
    """The season's log factor, smoothly kept within bounds, and the slope of that."""
    shrink = 1 / math.sqrt(1 + (season / _MOST_SEASON) ** 2)
    return season * shrink, shrink**3


@inlined
def positive_part(height: float) -> tuple[float, float]:
    """A smooth max(height, 0), and its slope."""
    root = math.sqrt(height * height + 0.25)
    return (height + root) / 2, (1 + height / root) / 2


@inlined
def shift_variance(surprise: float, before: float) -> tuple[float, float]:
    """The variance of a shift, after two outliers on one side; and its slope in their product."""
    product = max(surprise * before, 0.0)
    share = 1 / (1 + product * product)
    return 1 - share, 2 * product * share * share


@inlined
def height_of(level: float, transient: float, season: float, settings: Floats) -> float:
    """How far the log mean is above that of a typical count."""
    return level + transient + settings[SEASON_IN_TAPER] * season - settings[LOG_TYPICAL]
