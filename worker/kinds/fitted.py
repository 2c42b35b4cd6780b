"""One series' fit, alone or in a batch: its options, its cost and its result."""

import math
from functools import partial

import inar_engine
from inar_engine.evaluation import shifts
from worker.kinds.fit_tables import history_of
from worker.kinds.plain import plain
from worker.kinds.planning import NUMBER_BYTES, valid_model
from worker.limits import Limits
from worker.schemas.base import Json
from worker.schemas.faults import hold_to_limit
from worker.schemas.requests import BatchRequest, FitRequest
from worker.schemas.series import Prepared

_LONGEST_PMF = 10_000
_RESIDUALS = ("fitted", "pearson", "quantile", "tail_probability", "lower_tail_probability")


def options_of(request: FitRequest | BatchRequest, limits: Limits) -> Json:
    hold_to_limit(limits, "max_horizon", request.horizon, "The horizon is", "/horizon")
    names = ("method", "horizon", "quantiles", "confidence", "bootstrap", "seed", "include")
    options = {name: getattr(request, name) for name in (*names, "std_errors")}
    return options | {"model": valid_model(request.model, limits)}


def _model(options: Json) -> Json:
    # Store format 1 kept season_start beside the model.
    return {"season_start": options.get("season_start"), **options["model"]}


def seconds_of(series: Prepared, options: Json) -> tuple[float, float]:
    """Estimated times: of what is done once, and of each replicate. Raises the engine's errors."""
    check = partial(inar_engine.check, series.sample, _model(options), method=options["method"])
    whole = check(horizon=options["horizon"], totals="totals" in options["include"])
    if "shifts" in options["include"]:
        whole += shifts.seconds(series.sample)
    if not options["bootstrap"]:
        return whole, 0.0
    refit = check(horizon=0)
    forecasts = min(options["bootstrap"], inar_engine.bootstrap.MOST_MIXED)
    return refit + forecasts * max(whole - refit, 0.0), refit


def bytes_of(series: Prepared, options: Json) -> int:
    """The estimated size of the result."""
    include, largest = options["include"], series.largest
    step = 140 + 11 * len(options["quantiles"])
    if "totals" in include:
        step *= 2
    if "pmf" in include:
        step += NUMBER_BYTES * min(_LONGEST_PMF, 20 + largest + int(10 * math.sqrt(largest)))
    slot = NUMBER_BYTES * (6 * ("residuals" in include) + 4 * ("components" in include))
    fixed = 5_000 if "diagnostics" in include else 2_500
    return fixed + int(options["horizon"]) * step + len(series.values) * (slot + 4)


def estimate(series: Prepared, options: Json) -> inar_engine.Fit:
    std_errors = options.get("std_errors", "model")
    return inar_engine.fit(series.sample, _model(options), options["method"], std_errors=std_errors)


def result_of(series: Prepared, options: Json) -> Json:
    """The whole job for one series, its bootstrap included."""
    fit = estimate(series, options)
    if options["bootstrap"]:
        fit = inar_engine.bootstrap.run(fit, options["bootstrap"], options["seed"])
    return describe(fit, series, options)


def describe(fit: inar_engine.Fit, series: Prepared, options: Json) -> Json:
    """A `FitResult`, but for its file."""
    include, size = options["include"], len(series.values)
    notices = list(fit.warnings)
    steps: list[Json] = []
    if horizon := options["horizon"]:
        forecast = fit.forecast(
            horizon,
            quantiles=options["quantiles"],
            totals="totals" in include,
            seed=options["seed"],
        )
        notices += forecast.warnings
        steps = [_step(step, "pmf" in include) for step in forecast]

    columns = diagnostics = None
    if "residuals" in include or "diagnostics" in include:
        residuals = fit.residuals(seed=options["seed"])
        if "residuals" in include:
            columns = {"time": series.times(0, size), "observed": series.values} | {
                name: plain(getattr(residuals, name)) for name in _RESIDUALS
            }
        if "diagnostics" in include:
            checks = inar_engine.diagnose(fit, residuals)
            notices += checks.warnings
            diagnostics = plain(checks)

    if diagnostics is None:  # They include this check.
        notices += inar_engine.misfit(fit)

    found_shifts = None
    if "shifts" in include:
        found_shifts = shifts.find_shifts(fit, seed=options["seed"])
        notices += shifts.notices(fit, found_shifts)

    components = None
    if "components" in include and (parts := fit.components()):
        components = {"time": series.times(0, size), **plain(parts)}

    return {
        "model": plain(fit.model),
        "fitted_model": plain(fit.fitted_model),
        "method": fit.method,
        "std_errors": fit.covariance_kind,
        "n": fit.n,
        "frequency": series.frequency,
        "converged": plain(fit.converged),
        "parameters": plain(fit.estimates(options["confidence"])),
        "derived": plain(fit.derived(options["confidence"])),
        "covariance": plain(fit.covariance),
        "log_likelihood": plain(fit.log_likelihood),
        "aic": plain(fit.aic),
        "bic": plain(fit.bic),
        "selection": plain(fit.selection),
        "forecast": steps,
        "residuals": columns,
        "diagnostics": diagnostics,
        "components": components,
        "shifts": plain(found_shifts),
        "history": history_of(series),
        "file": None,
        "warnings": plain(list(dict.fromkeys(notices))),
    }


def _step(step: inar_engine.Step, with_pmf: bool) -> Json:
    return {
        "step": step.step,
        "time": step.time,
        "closed": step.closed,
        "mean": plain(step.mean),
        "variance": plain(step.variance),
        "median": int(step.median),
        "mode": int(step.mode),
        "quantiles": plain(step.quantiles),
        "pmf": plain(step.pmf) if with_pmf else None,
        "exact": bool(step.exact),
        "total": step.total and plain(step.total),
    }
