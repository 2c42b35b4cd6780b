"""Random paths of a model with terms. With drift each path has a level of its own."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import FLOAT_ROWS, FLOATS, INT, INTS, VOID, Plugin, compiled
from inar_engine.kernel.layout import LAYOUTS, call_draw
from inar_engine.kernel.mean_path import (
    ARRIVING,
    EXCESS_AT,
    EXPECTED,
    LAGS,
    PLAIN_ARRIVALS,
    PLAIN_SPLIT,
    SHARE,
    SPLIT,
    VALUE,
    advance,
    lagged_count,
    slot,
)
from inar_engine.kernel.simulation import LARGEST_DRAW, LARGEST_SPLIT

PART = Plugin(VOID, FLOAT_ROWS, INT, FLOATS, INTS, LAYOUTS, INT, FLOATS)
"""That of `tables.log_part`."""
call_part = PART.call


@compiled
def _invert(
    address: int,
    ring: Floats,
    t: int,
    theta: Floats,
    plan: Ints,
    layouts: Records,
    part: int,
    chance: float,
) -> int:
    """A part's quantile, from ever longer tables; -1 if it lies beyond the longest."""
    size = 8 + 1.2 * ring[slot(ring, t), EXPECTED]
    if part < len(plan) - LAGS and lagged_count(ring, t, plan, part) > LARGEST_SPLIT:
        return -1
    while size < LARGEST_SPLIT:
        table, left = np.empty(int(size)), chance
        call_part(address, (ring, t, theta, plan, layouts, part, table))
        for k in range(len(table)):
            left -= math.exp(table[k]) if table[k] > -50.0 else 0.0
            if left < 1e-14 * size:  # the table's rounding error
                return k
        size *= 2
    return -1


@compiled
def _log_gamma(generator: np.random.Generator, shape: float) -> float:
    """The logarithm of a gamma draw, which at a small shape would itself underflow."""
    return math.log(generator.standard_gamma(shape + 1.0)) + math.log(generator.random()) / shape


@compiled
def walk(
    generator: np.random.Generator,
    start: Floats,
    first: int,
    theta: Floats,
    plan: Ints,
    layouts: Records,
    tables: int,
    factors: Floats,
    paths: Ints,
) -> bool:
    """Draw a value for each factor from the ring `start` on, and keep the last ones in `paths`.

    The layout's draw is binomial for a beta-binomial split. Return whether every draw was exact.
    """
    n_lags, skipped = len(plan) - LAGS, len(factors) - paths.shape[1]
    excess = theta[plan[EXCESS_AT]] - 1.0 if plan[EXCESS_AT] else 0.0
    mixed = excess > 0.0 and plan[PLAIN_SPLIT] != 0 and layouts[0]["n_shared"] != 0
    draw, rest, exact = layouts[0]["draw"], theta[n_lags:], True
    for path in range(len(paths)):
        ring = start.copy()
        for index in range(len(factors)):
            t, total = first + index, 0
            advance(ring, t, theta, plan, factors[index])
            now = slot(ring, t)
            for part in range(n_lags + 1):
                if part < n_lags and draw:
                    rho = theta[part] if n_lags > 1 else ring[now, SHARE]
                    if mixed and rho > 0.0:
                        size = ring[now, SPLIT] / excess
                        odds = _log_gamma(generator, (1.0 - rho) * size)
                        rho = 1.0 / (1.0 + math.exp(odds - _log_gamma(generator, rho * size)))
                    count = lagged_count(ring, t, plan, part)
                    drawn = call_draw(draw, (generator, count, rho, rest))
                elif part == n_lags and plan[PLAIN_ARRIVALS]:
                    mean = ring[now, ARRIVING]
                    if excess > 0.0:
                        mean = generator.standard_gamma(mean / excess) * excess
                    drawn = generator.poisson(min(mean, 1e18))
                else:
                    chance = generator.random()
                    drawn = _invert(tables, ring, t, theta, plan, layouts, part, chance)
                total = min(total + max(drawn, 0), LARGEST_DRAW)
                exact = exact and drawn >= 0 and total < LARGEST_DRAW
            if not exact:
                return False
            ring[now, VALUE] = total
            if index >= skipped:
                paths[path, index - skipped] = total
    return True
