"""How often the check that runs on every fit speaks, on good fits and on bad ones."""

import numpy as np

import inar_engine
from benchmarks.inference.coverage import with_covariate
from benchmarks.inference.series import generators, inar
from inar_engine.evaluation.misfit import misfit

MOST_WARNED = 0.02
_BUSY, _SPARSE = np.full(200, 8.0), np.full(200, 0.4)
_PAIR = {"thinning": "binomial", "innovation": "negative_binomial"}


def _with_covariate(rng):
    series, covariates = with_covariate(rng, 0.0)
    return inar_engine.fit(series, "nb-inar", covariates=covariates)


# A fit, and whether its model suits the series.
CASES = {
    "the true model": (lambda rng: inar_engine.fit(inar(rng, _BUSY, 0.4), "p-inar"), True),
    "the true model, sparse": (
        lambda rng: inar_engine.fit(inar(rng, _SPARSE, 0.3, dispersion=2), _PAIR),
        True,
    ),
    "auto": (lambda rng: inar_engine.fit(inar(rng, _BUSY, 0.4, dispersion=2)), True),
    "p-inar on dispersion 3": (
        lambda rng: inar_engine.fit(inar(rng, _BUSY, 0.4, dispersion=3), "p-inar"),
        False,
    ),
    "nb-inar on noise that grows with the level": (_with_covariate, False),
}


def run(replications):
    for name, (fit, suits) in CASES.items():
        found = [misfit(fit(rng)) for rng in generators(name, replications)]
        noticed = np.mean([bool(notices) for notices in found])
        warned = np.mean([any(each.severity == "warning" for each in notices) for notices in found])
        yield (
            f"{name:44} any notice {noticed:.1%}, a warning {warned:.1%}",
            (warned <= MOST_WARNED or not suits),
        )
