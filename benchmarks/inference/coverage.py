"""The coverage of 95% intervals: of a covariate's effect, of seasons, and of totals."""

from functools import partial

import numpy as np

import inar_engine
from benchmarks.inference.series import autoregression, counts, generators, inar

LEAST, MOST = 0.92, 0.98
_EFFECT, _HORIZON = 0.6, 8
_WAVES = {"season_12_cos_1": 0.4, "season_12_sin_1": 0.1, "season_12_cos_2": 0.15}


def with_covariate(rng, rho):
    """200 counts whose noise grows with the level, which a covariate moves."""
    x = autoregression(rng, 200, 0.5, 1.0)
    return inar(rng, 20 * np.exp(_EFFECT * x), rho, noise=0.4), {"x": x}


def _covers(estimate, true):
    return estimate.lower is not None and estimate.lower <= true <= estimate.upper


def _effect(model, rho, rng):
    series, covariates = with_covariate(rng, rho)
    plain, robust = (
        inar_engine.fit(series, model, covariates=covariates, std_errors=kind)
        for kind in ("model", "robust")
    )
    return {
        "coefficient": _covers(robust.estimates()["coef_x"], _EFFECT),
        "rate ratio": _covers(robust.derived()["rate_ratio_x"], np.exp(_EFFECT)),
        "(not robust)": _covers(plain.estimates()["coef_x"], _EFFECT),
    }


def _season(name, rho, rng):
    angle = 2 * np.pi * np.arange(96) / 12
    logs = np.array(list(_WAVES.values())) @ [np.cos(angle), np.sin(angle), np.cos(2 * angle)]
    mean = 10 * np.exp(logs)
    series = inar(rng, mean, rho) if rho else counts(rng, mean, dispersion=2)
    estimates = inar_engine.fit(series, {"name": name, "season": 12}).estimates()
    return {wave: _covers(estimates[wave], true) for wave, true in _WAVES.items()}


def _total(mean, rho, dispersion, rng):
    series = inar(rng, np.full(30 + _HORIZON, mean), rho, dispersion=dispersion)
    forecast = inar_engine.fit(series[:30]).forecast(
        _HORIZON, quantiles=(0.025, 0.975), totals=True
    )
    lower, upper = forecast[-1].total.quantiles.values()
    return {f"total of {_HORIZON}": lower <= series[30:].sum() <= upper}


CASES = {
    "covariate, p-inar": partial(_effect, "p-inar", 0.0),
    "covariate, nb-inar": partial(_effect, "nb-inar", 0.0),
    "covariate, nb-inar with rho 0.3": partial(_effect, "nb-inar", 0.3),
    "covariate, auto": partial(_effect, "auto", 0.0),
    "covariate, auto with rho 0.3": partial(_effect, "auto", 0.3),
    "season, p-inar with rho 0.3": partial(_season, "p-inar", 0.3),
    "season, nb-inar": partial(_season, "nb-inar", 0.0),
    "season, auto": partial(_season, "auto", 0.0),
    "auto from 30 values, mean 10": partial(_total, 10.0, 0.0, 1.0),
    "auto from 30 values, mean 10, rho 0.5": partial(_total, 10.0, 0.5, 2.0),
    "auto from 30 values, mean 3, rho 0.7": partial(_total, 3.0, 0.7, 1.0),
}


def run(replications):
    for name, replicate in CASES.items():
        rows = list(map(replicate, generators(name, replications)))
        shares = {key: np.mean([row[key] for row in rows]) for key in rows[0]}
        # What is in brackets is only for comparison.
        met = all(LEAST <= share <= MOST for key, share in shares.items() if key[0] != "(")
        yield f"{name:38} " + ", ".join(f"{key} {x:.1%}" for key, x in shares.items()), met
