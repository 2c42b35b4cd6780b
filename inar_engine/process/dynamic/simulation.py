"""Series drawn from the dynamic model: first the states' paths, and then the counts."""

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.errors import ComputationError
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.mixtures import WEIGHT, mixtures
from inar_engine.kernel.dynamic.paths import walk
from inar_engine.model.dynamic.state import Belief, root_of
from inar_engine.process.dynamic.filtering import BLOCK, blocks
from inar_engine.process.dynamic.system import System

_SHOCKS_AT_ONCE = 2**21
_LARGEST_RATE = 1e15


def simulate(
    system: System,
    belief: Belief,
    first: int,
    closed: Bools,
    paths: int,
    generator: np.random.Generator,
    *,
    is_forecast: bool,
) -> Ints:
    """Paths over the slots from `first` on, whose states start from draws of the belief."""
    model, design, found = system.model, system.design, np.empty((paths, len(closed)), np.int64)
    offsets, deviations = model.offsets(first, first + len(closed)), np.sqrt(system.shocks)
    # Paths that continue a series are as uncertain as its forecast.
    further = np.sqrt(system.widened().shocks) if is_forecast else deviations
    root, width = root_of(belief.covariance), design.width
    at_once = max(_SHOCKS_AT_ONCE // (width * min(max(len(closed), 1), BLOCK)), 1)
    for start, stop in blocks(paths, at_once):
        states = belief.mean + generator.standard_normal((stop - start, width)) @ root.T
        for low, high in blocks(len(closed)):
            rows = design.rows(model.slots(first + low, first + high))
            steps = generator.standard_normal((len(states), high - low, width))
            steps[:, : not low] *= deviations
            steps[:, not low :] *= further
            logs = np.empty(steps.shape[:2])
            walk(states, rows, design.seasonal, system.settings, steps, logs)
            counts = _draw((logs + offsets[low:high]).ravel(), system.settings, generator)
            found[start:stop, low:high] = counts.reshape(logs.shape)
    found[:, closed] = 0
    return found


def _draw(locations: Floats, settings: Floats, generator: np.random.Generator) -> Ints:
    """A count about each known log mean."""
    zeros = np.zeros(len(locations))
    parts = mixtures(locations, zeros, zeros, settings)
    is_outlier = generator.random(len(parts)) < parts[:, -1, WEIGHT]
    _, means, spreads = np.where(is_outlier[:, None], parts[:, -1], parts[:, 1]).T
    sizes = 1 / np.maximum(spreads, 1e-12)
    if capacity := int(settings[at.CAPACITY]):
        shares = means / capacity
        chances = generator.beta(sizes * shares, sizes * (1 - shares))
        return np.asarray(generator.binomial(capacity, chances))
    regularity = int(settings[at.REGULARITY])
    rates = generator.gamma(sizes, regularity * means / sizes)
    if not (rates < _LARGEST_RATE).all():
        raise ComputationError("a simulated count is too large")
    events = generator.poisson(rates) + generator.integers(regularity, size=len(rates))
    return np.asarray(events // regularity)
