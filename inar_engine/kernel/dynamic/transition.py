"""How the states move from one slot to the next.

The level gains the trend, which is damped. The transient decays and gains its momentum, which is
damped too and turned back by the transient, as an epidemic's growth is by those it has reached:

    level' = level + trend
    trend' = trend_damping trend
    transient' = decay transient + momentum
    momentum' = 0.6 momentum - reversal transient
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
from inar_engine.kernel.lanes import LANES, Four, four, load, store

Transition: TypeAlias = tuple[Four, Four, Four, Four]
"""A matrix on the first four states, as its columns. It leaves the other states as they are."""

# The season's log factor counts for at most this much in the transient's loading.
_MOST_SEASON = 3.0


@inlined
def transition(settings: Floats) -> Transition:
    """The matrix that takes the states one slot on."""
    return (
        four(1.0, 0.0, 0.0, 0.0),
        four(1.0, settings[TREND_DAMPING], 0.0, 0.0),
        four(0.0, 0.0, settings[DECAY], -settings[REVERSAL]),
        four(0.0, 0.0, 1.0, settings[MOMENTUM_DAMPING]),
    )


@inlined
def transposed(matrix: Transition) -> Transition:
    """The transpose, which takes a gradient one slot back."""
    a, b, c, d = matrix
    return (
        four(a[0], b[0], c[0], d[0]),
        four(a[1], b[1], c[1], d[1]),
        four(a[2], b[2], c[2], d[2]),
        four(a[3], b[3], c[3], d[3]),
    )


@inlined
def _times(matrix: Transition, x: Four) -> Four:
    return x[0] * matrix[0] + x[1] * matrix[1] + x[2] * matrix[2] + x[3] * matrix[3]


@inlined
def move(matrix: Transition, x: Floats) -> None:
    """x = T x."""
    store(x, 0, _times(matrix, load(x, 0)))


@in_place
def move_both_sides(matrix: Transition, square: Floats) -> None:
    """P = T P T'."""
    width, rows = len(square), transposed(matrix)
    for i in range(width):
        store(square, i * width, _times(matrix, load(square, i * width)))
    for k in range(0, width, LANES):
        a, b = load(square, k), load(square, k + width)
        c, d = load(square, k + 2 * width), load(square, k + 3 * width)
        for i in range(LANES):
            store(square, k + i * width, _times((a, b, c, d), rows[i]))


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
    return level + transient + float(settings[SEASON_IN_TAPER] * season - settings[LOG_TYPICAL])
