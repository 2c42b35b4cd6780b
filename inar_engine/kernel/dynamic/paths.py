"""Simulated paths of the dynamic model's mean."""

import math

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.transition import (
    bounded,
    height_of,
    move,
    positive_part,
    transition,
)
from inar_engine.kernel.dynamic.vectors import masked_dot
from inar_engine.kernel.jit import in_place
from inar_engine.kernel.numerics import dot


@in_place
def walk(
    states: Floats, rows: Floats, seasonal: Floats, settings: Floats, steps: Floats, out: Floats
) -> None:
    """Move each path's states through the slots, and write its log means, without offsets.

    `steps` has a shock for each path, slot and state, before any tapering.
    """
    matrix = transition(settings)
    for path in range(len(states)):
        x = states[path]
        for t in range(len(rows)):
            season = masked_dot(seasonal, rows[t], x)
            move(matrix, x)
            height = height_of(x[at.LEVEL], x[at.TRANSIENT], season, settings)
            taper = math.exp(-settings[at.LEVEL_TAPER] * positive_part(height)[0] / 2)
            for j in range(len(x)):
                x[j] += steps[path, t, j] * (taper if at.TRANSIENT <= j <= at.MOMENTUM else 1.0)
            loading = math.exp(-settings[at.SEASON_TAPER] * bounded(season)[0])
            out[path, t] = dot(rows[t], x) + (loading - 1) * x[at.TRANSIENT]
