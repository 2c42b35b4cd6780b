"""What a program written against release 1 sees. It uses only names that were public then.

`python record.py > recorded.json`, run in a checkout of commit 845e15a, made the file beside it.
"""

import dataclasses
import inspect
import json
import sys

import numpy as np

import inar_engine
from inar_engine import bootstrap, rational, study

HORIZON, LENGTH = 4, 140
PAIR = {"thinning": "birth_death", "innovation": "negative_binomial"}
STATIONARY = [
    *(model["name"] for model in inar_engine.describe()["models"][:15]),
    PAIR,
    {"thinning": "binomial", "innovation": "nonparametric"},
    {"name": "p-inar", "lags": [1, 2]},
    {"name": "nb-inar", "lags": [1, 3]},
]
WITH_TERMS = [
    {"name": "p-inar", "season": 7},
    {"name": "nb-inar", "season": [7, 30.5]},
    {"name": "nb-inar", "drift": True},
    {"name": "gp-inar", "season": 7, "drift": True},
    {"name": "p-inar", "season": 7, "lags": [1, 2]},
    PAIR | {"season": 7},
]
CASES = [
    *({"model": model} for model in STATIONARY + WITH_TERMS),
    *({"model": "nb-inar", "method": method} for method in ("ml", "yw", "cls")),
    *({"model": m, "gaps": True} for m in ("p-inar", "nb-inar", *WITH_TERMS[:3])),
    *({"model": m, "covariates": True} for m in ("p-inar", "nb-inar", "gp-inar", *WITH_TERMS)),
]


def inputs(case):
    """Made by arithmetic alone, so that no library's random numbers enter."""
    t = np.arange(LENGTH + 2 * HORIZON)
    noise = (t * t * 37 + t * 11) % 101 / 101
    covariates = {"price": 10 + np.sin(t / 5), "offer": 1.0 * (t % 9 < 2)}
    mean = 4 * np.exp(
        0.4 * np.cos(2 * np.pi * t / 7) + 0.5 * covariates["offer"] + np.sin(t / 9) / 3
    )
    values = np.floor(mean * (0.2 + 2.2 * noise**2))[: LENGTH + HORIZON]
    if case.get("gaps"):
        values[[20, 21, 77, LENGTH - 1]] = np.nan
    return values, covariates if case.get("covariates") else None


def forecast(fit):
    steps = fit.forecast(HORIZON, totals=True)
    return {
        "means": [step.mean for step in steps],
        "variances": [step.variance for step in steps],
        "exact": [step.exact for step in steps],
        "totals": [list(step.total.quantiles.values()) for step in steps],
    }


def fitted(case):
    values, covariates = inputs(case)
    method = case.get("method", "cml")
    return inar_engine.fit(values[:LENGTH], case["model"], method, covariates=covariates)


def estimates(fit):
    return {
        "model": fit.model.to_dict(),
        "parameters": fit.parameters,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "warnings": [warning.code for warning in fit.warnings],
        **forecast(fit),
    }


def reused(case, kept):
    """A kept model, on a longer series."""
    values, covariates = inputs(case)
    fit = inar_engine.fit(values, kept, covariates=covariates)
    return {
        "log_likelihood": fit.log_likelihood,
        "derived": fit.process.derived(),
        "residuals": fit.residuals().quantile[-3:].tolist(),
        "draws": fit.process.simulate(HORIZON, seed=3, history=values)[0].tolist(),
        **forecast(fit),
    }


def surface():
    """For each public function its parameters, and for each class its attributes too."""
    public = {name: getattr(inar_engine, name) for name in inar_engine.__all__}
    public |= {f"study.{name}": getattr(study, name) for name in ("Estimator", "Scenario", "Study")}
    public |= {"bootstrap.run": bootstrap.run, "rational.innovation_of": rational.innovation_of}
    found = {}
    for name, value in public.items():
        found[name] = []
        if inspect.isfunction(value):
            found[name] = list(inspect.signature(value).parameters)
        elif inspect.isclass(value) and not issubclass(value, Exception):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            members = [member for member in dir(value) if not member.startswith("_")]
            found[name] = list(dict.fromkeys([field.name for field in fields] + members))
    return found


if __name__ == "__main__":
    records = []
    for case in [*CASES, {"model": "auto"}, {"model": "auto", "covariates": True}]:
        fit = fitted(case)
        kept = fit.fitted_model.to_dict()
        numbers = {"estimates": estimates(fit), "std_errors": fit.std_errors}
        records.append(
            {"case": case, "fitted_model": kept, "reused": reused(case, kept), **numbers}
        )
    lines = ",\n".join(map(json.dumps, records))
    sys.stdout.write(f'{{"surface": {json.dumps(surface())},\n"fits": [\n{lines}\n]}}\n')
