"""What work on a known process will cost, foreseen without drawing from it or compiling."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.errors import ComputationError
from inar_engine.model.spec import ModelSpec
from inar_engine.process.base import Process
from inar_engine.process.inar import Stationary
from inar_engine.process.simulation import LONGEST_BURN_IN, burn_in

_HEAVY_TAILED_MEAN = 100.0
"""The size of count at which work on an infinite mean is priced."""


def typical_count(truth: Process) -> float:
    return truth.derived()["long_run_mean"] or _HEAVY_TAILED_MEAN


def _spread(truth: Process) -> float:
    mean = typical_count(truth)
    variance = truth.variance if isinstance(truth, Stationary) else 2 * mean
    return math.sqrt(variance) if math.isfinite(variance) else 3 * mean


def stand_in(truth: Process, length: int) -> Floats:
    """A series with about the level and spread of the process, on which to price a fit."""
    wave = 1.5 * _spread(truth) * np.sin(np.arange(length))
    counts: Floats = np.clip(typical_count(truth) + wave, 0, 1e9).round()
    return counts


def simulation_seconds(truth: Process, count: float, length: int, paths: int) -> float:
    """For values near `count`, from the margin, which may take a burn-in."""
    lags, skipped = truth.spec.lags or (1,), 0
    if isinstance(truth, Stationary) and (truth.model.family.innovation or len(lags) > 1):
        try:
            skipped = burn_in(truth.law)
        except ComputationError:
            skipped = LONGEST_BURN_IN
    step = 5e-8 * len(lags) * (2 + math.sqrt(count) / 3)
    return 5e-5 + paths * (length + skipped) * step


def margin_seconds(truth: Process, fitted: ModelSpec) -> float:
    """To tabulate a fitted margin over the true support. One with no name is found by steps."""
    size = typical_count(truth) + 20 * _spread(truth) + 20
    named = fitted.innovation is None and fitted.name not in ("bt-inar", "bell-inar")
    return 2e-8 * size if named else min(2e-3 + 3e-8 * size**2, 1.0)
