"""The shift search on 100 values of mean 10: false findings, and doublings that are found."""

import numpy as np

import inar_engine
from benchmarks.inference.series import autoregression, counts, generators, inar
from inar_engine.evaluation.shifts import find_shifts

ALPHA, MOST_FALSE, LEAST_FOUND = 0.05, 1.5, 0.9
_TIMES, _MIDDLE, _NEAR = np.arange(100), 50, 5
_LEVEL, _DOUBLED = np.full(100, 10.0), np.where(_TIMES < _MIDDLE, 10.0, 20.0)

# How counts are drawn about a mean, and whether the targets apply.
CASES = {
    "Poisson": (counts, True),
    "dispersion 3": (lambda rng, mean: counts(rng, mean, dispersion=3), True),
    "INAR(1), rho 0.3": (lambda rng, mean: inar(rng, mean, 0.3), True),
    "INAR(1), rho 0.5": (lambda rng, mean: inar(rng, mean, 0.5), True),
    "INAR(1), rho 0.3, dispersion 2": (lambda rng, mean: inar(rng, mean, 0.3, dispersion=2), True),
    "INAR(1), rho 0.8": (lambda rng, mean: inar(rng, mean, 0.8), False),
    "lognormal swings, correlation 0.8": (
        lambda rng, mean: rng.poisson(mean * np.exp(autoregression(rng, 100, 0.8, 0.3))),
        False,
    ),
    "steady growth, by 100% in all": (
        lambda rng, mean: rng.poisson(mean * (1 + _TIMES / 100)),
        False,
    ),
}


def _search(series):
    found = find_shifts(inar_engine.fit(series, "nb-inar"), ALPHA)
    levels = [shift.index for shift in found if shift.kind == "level_shift"]
    return bool(levels), len(found) > len(levels), any(abs(t - _MIDDLE) <= _NEAR for t in levels)


def run(replications):
    for name, (draw, has_targets) in CASES.items():
        (false, spikes, _), (found, _, near) = (
            np.mean([_search(draw(rng, mean)) for rng in generators(name, replications)], axis=0)
            for mean in (_LEVEL, _DOUBLED)
        )
        met = max(false, spikes) <= MOST_FALSE * ALPHA and found >= LEAST_FOUND
        line = (
            f"{name:36} false shift {false:.1%}, false spike {spikes:.1%}; "
            f"doubling found {found:.1%}, within {_NEAR} steps {near:.1%}"
        )
        yield line + ("" if has_targets else " (no target)"), met or not has_targets
