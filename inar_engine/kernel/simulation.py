"""Paths of a model, given their arrivals."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.layout import call_draw
from inar_engine.kernel.survivors import LOG_KEPT, LOG_LOST, LOG_WHOLE, prepare

# Draws stop at the largest count that every JSON reader holds exactly.
LARGEST_DRAW = 2**53 - 1
# A quasi-Pólya split needs tables up to the count that it splits.
LARGEST_SPLIT = 2**22


@in_place
def _split(tables: Floats, count: int, rho: float, chance: float) -> int:
    """Invert the survivors' distribution, taking its values outward from the mean."""
    centre, likeliest, highest = round(rho * count), 0, 0.0
    for turn in range(2 * count + 2):
        k = centre + turn // 2 if turn % 2 == 0 else centre - 1 - turn // 2
        if 0 <= k <= count:
            log_share = tables[LOG_KEPT, k] + tables[LOG_LOST, count - k] - tables[LOG_WHOLE, count]
            share = math.exp(log_share)
            chance -= share
            if chance < 0.0:
                return k
            if share > highest:
                likeliest, highest = k, share
    return likeliest


@compiled
def walk(
    generator: np.random.Generator, theta: Floats, layouts: Records, lags: Ints, paths: Ints
) -> bool:
    """Add survivors to the arrivals that `paths` holds after its first max(lags) columns.

    Return whether every draw was exact. Past the largest counts above, it is not.
    """
    layout = layouts[0]
    n_weights = layout["n_weights"]
    survivors = prepare(theta, layouts, 0, 64 if layout["n_shared"] else 1, 0.0)
    exact = True
    for path in range(len(paths)):
        for t in range(lags[-1], paths.shape[1]):
            first, last = 0, len(lags)
            if n_weights:
                chance = generator.random() - theta[0]
                while chance >= 0.0 and first < n_weights - 1:
                    first += 1
                    chance -= theta[first]
                last = first + 1
            for lag in range(first, last):
                count = paths[path, t - lags[lag]]
                rho = theta[n_weights + min(lag, layout["n_rhos"] - 1)]
                if layout["draw"]:
                    kept = call_draw(layout["draw"], (generator, count, rho, survivors.rest))
                elif count >= LARGEST_SPLIT:
                    kept, exact = round(rho * count), False
                else:
                    if count >= survivors.tables.shape[1]:
                        survivors = prepare(theta, layouts, lag, count + count // 2, 0.0)
                    kept = _split(survivors.tables, count, rho, generator.random())
                paths[path, t] = min(paths[path, t] + kept, LARGEST_DRAW)
            exact = exact and paths[path, t] < LARGEST_DRAW
    return exact
