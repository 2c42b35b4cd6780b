"""`auto` on the fifteen public panels: its loss beside the peers', and its time beside AutoETS's.

`python -m benchmarks.accuracy [alone] [pooled] [covariates] [simulated] [speed]` runs those
parts, or all.
The panels, their scorer and the peers' losses lie beside the checkout. The scorer can call this
module too: `score.py benchmarks.accuracy:alone`.
"""

import functools
import importlib.util
import itertools
import json
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import inar_engine
from benchmarks.yardstick import DATA
from inar_engine.arrays import Floats
from inar_engine.data.reading import read_series
from inar_engine.data.sample import Sample
from inar_engine.model.spec import AUTO, ModelSpec
from inar_engine.selection import pooling

FOLDER = DATA.parent / "forecasting"
# The panels that set the priors. The others only check them.
TUNING = ("carparts", "hospital", "m5", "flusight", "measles", "pedestrian", "flights", "syphilis")
LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
# A panel's frequency in ISO 8601, and the period that AutoETS is given.
_FREQUENCIES = {"M": ("P1M", 12), "W": ("P1W", 1), "D": ("P1D", 7), "H": ("PT1H", 24)}
_PEERS = ("chronos_2", "lightgbm", "autoets")
_TIMED_A_PANEL, _REPLICATIONS = 12, 500
_USUAL = {"typical_count": 30, "noise": 0.01, "clumping": 0.2, "outlier_rate": 0.005}
_USUAL |= {"level_sd": 0.02, "trend_sd": 0.0005, "transient_sd": 0.06, "momentum_sd": 0.015}
_USUAL |= {"decay": 0.7, "reversal": 0.02, "level_taper": 0.15}
_USUAL |= {"season_sd": 0.3, "season_change": 0.01}
_SIMULATED: dict[str, tuple[int, dict[str, float]]] = {
    "72 values near 30": (72, {}),
    "200 values near 3": (200, {"typical_count": 3, "transient_sd": 0.2}),
    "200 values in waves": (200, {"typical_count": 100, "momentum_sd": 0.12, "decay": 0.85}),
}
_STATIONARY = {
    "p-inar": {"rho": 0.5, "mean": 4},
    "nb-inar": {"rho": 0.6, "mean": 6, "dispersion": 2},
}


def _samples(task: Any, *, covariates: bool = False) -> list[Sample]:
    start = str(task.times[0].astype("datetime64[m]" if task.freq == "H" else "datetime64[D]"))
    frequency, found = _FREQUENCIES[task.freq][0], []
    for index, past in enumerate(task.past):
        columns = {name: rows[index] for name, rows in task.cov.items() if covariates}
        varied = {name: row for name, row in columns.items() if row[: len(past)].std()}
        found.append(read_series(past, start=start, frequency=frequency, covariates=varied))
    return found


def _quantiles(fit: inar_engine.Fit, horizon: int) -> list[list[int]]:
    return [list(step.quantiles.values()) for step in fit.forecast(horizon, quantiles=LEVELS)]


def alone(task: Any, *, covariates: bool = False) -> Floats:
    """Each series' quantiles from the default fit."""
    samples = _samples(task, covariates=covariates)
    return np.array([_quantiles(inar_engine.fit(sample), task.horizon) for sample in samples])


def pooled(task: Any) -> Floats:
    """The same with `pool`."""
    samples = _samples(task)
    pool = pooling.summarise(samples)
    fits = (pooling.fit_pooled(ModelSpec(AUTO), sample, "cml", pool) for sample in samples)
    return np.array([_quantiles(fit, task.horizon) for fit in fits])


def _scorer() -> Any:
    spec = importlib.util.spec_from_file_location("score", FOLDER / "score.py")
    if not (FOLDER / "score.py").exists() or spec is None or spec.loader is None:
        raise SystemExit(
            "skipped: it needs the forecasting panels, which are not beside this clone"
        )
    sys.modules["score"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _report(scorer: Any, panels: dict[str, Any], forecast: Callable[[Any], Floats]) -> None:
    print(f"{'panel':12}{'loss':>7}{'covers':>8}  over release 1:{'auto':>6}", *_PEERS)
    ratios = {}
    for name, panel in panels.items():
        loss, covered = scorer.score(forecast, scorer.tasks(name, panel))
        known = panel["loss"]
        ratios[name] = np.array([loss, *(known[peer] for peer in _PEERS)]) / known["release_1"]
        print(f"{name:12}{loss:7.3f}{covered:8.1%}{'':17}{_row(ratios[name])}", flush=True)
    groups = {"all": ratios, "tuning": TUNING, "checking": ratios.keys() - set(TUNING)}
    for label, names in groups.items():
        logs = np.log([ratios[name] for name in names if name in ratios])
        print(f"{'geometric mean, ' + label:44}{_row(np.exp(logs.mean(axis=0)))}")


def _row(numbers: Floats) -> str:
    return "   ".join(f"{number:6.3f}" for number in numbers)


def _speed(scorer: Any, panels: dict[str, Any]) -> None:
    """Processor time by turns, on a sample of each panel, weighted by the panel's size."""
    try:
        from statsforecast.models import AutoETS
    except ImportError:
        raise SystemExit("skipped: it needs statsforecast; run scripts/benchmark") from None
    warnings.simplefilter("ignore")
    AutoETS(season_length=7).forecast(np.arange(30.0) % 7, 1, level=[50])
    totals, n_series = np.zeros(2), 0
    print(f"{'panel':12}{'auto ms':>9}{'AutoETS ms':>12}")
    for name, panel in panels.items():
        tasks = list(scorer.tasks(name, panel))
        task, size = tasks[len(tasks) // 2], sum(len(each.past) for each in tasks)
        task.past = task.past[:: max(len(task.past) // _TIMED_A_PANEL, 1)]
        started = time.process_time()
        alone(task)
        between = time.process_time()
        for past in task.past:
            seen = np.flatnonzero(~np.isnan(past))
            filled = np.interp(np.arange(len(past)), seen, past[seen])
            model = AutoETS(season_length=_FREQUENCIES[task.freq][1])
            model.forecast(filled, task.horizon, level=[50, 80, 95])
        each = 1e3 * np.array([between - started, time.process_time() - between]) / len(task.past)
        totals, n_series = totals + size * each, n_series + size
        print(f"{name:12}{each[0]:9.1f}{each[1]:12.1f}", flush=True)
    ours, theirs = totals / n_series
    print(f"{'all':12}{ours:9.1f}{theirs:12.1f}   {theirs / ours:.1f} times as fast (aim 8)")


def _own_series() -> None:
    """How often the intervals of a fit cover the future of a series drawn from the model."""
    print("\nseries drawn from dynamic: cover of 80% and 95% at step 1, at step 12, of the total")
    draw, levels = np.random.default_rng(0), (0.025, 0.1, 0.9, 0.975)
    for label, (length, changes) in _SIMULATED.items():
        truth = inar_engine.process({"name": "dynamic", "season": 12, "fixed": _USUAL | changes})
        ranks = []
        for series in truth.simulate(length + 12, _REPLICATIONS, seed=1):
            fit, future = inar_engine.fit(series[:length], periods=[12]), series[length:]
            steps = fit.forecast(12, quantiles=levels, totals=True)
            pits = [_pit(steps[k].distribution, int(future[k]), draw.random()) for k in (0, 11)]
            assert steps[11].total is not None
            ends = list(steps[11].total.quantiles.values())
            ranks.append(
                [*pits, (0.01, 0.05, 0.5, 0.95, 0.99)[np.searchsorted(ends, future.sum())]]
            )
        apart = np.abs(np.array(ranks) - 0.5)
        covered = [(apart[:, k] < half).mean() for k in range(3) for half in (0.4, 0.475)]
        print(f"{label:28}{_row(np.array(covered))}", flush=True)


def _pit(pmf: inar_engine.Pmf, count: int, share: float) -> float:
    return float(
        pmf.values[: max(count - pmf.start, 0)].sum() + share * pmf.over(count, count + 1)[0]
    )


def _stationary_series() -> None:
    """How often `auto` finds a series' own INAR model, and what it loses to that model."""
    print("\nstationary series: share that get their own model; auto's loss over that model's")
    for (name, fixed), length in itertools.product(_STATIONARY.items(), (60, 200)):
        truth, n_own, losses = inar_engine.process({"name": name, "fixed": fixed}), 0, np.zeros(2)
        for series in truth.simulate(length + 6, _REPLICATIONS, seed=2):
            fits = [inar_engine.fit(series[:length], model) for model in (AUTO, name)]
            errors = series[length:, None] - np.array([_quantiles(fit, 6) for fit in fits])
            losses += (errors * (np.array(LEVELS) - (errors < 0))).sum(axis=(1, 2))
            n_own += fits[0].model.name == name
        print(
            f"{name:10}{length:5}{n_own / _REPLICATIONS:8.0%}{losses[0] / losses[1]:8.3f}",
            flush=True,
        )


def main() -> None:
    scorer, parts = (
        _scorer(),
        sys.argv[1:] or ["alone", "pooled", "covariates", "simulated", "speed"],
    )
    panels = json.loads((FOLDER / "panels" / "panels.json").read_text())
    inar_engine.warm_up()
    for forecast in (each for each in (alone, pooled) if each.__name__ in parts):
        print(f"\n{forecast.__name__}")
        _report(scorer, panels, forecast)
        loss, covered = scorer.real_time_flu(forecast)
        print(f"real-time influenza: {loss:.3f} of the hub's baseline; covers {covered:.1%}")
    if "covariates" in parts:
        print("\nalone, with holidays or promotions as covariates")
        having = {name: panel for name, panel in panels.items() if "covariates" in panel}
        _report(scorer, having, functools.partial(alone, covariates=True))
    if "simulated" in parts:
        _own_series()
        _stationary_series()
    if "speed" in parts:
        print()
        _speed(scorer, panels)


if __name__ == "__main__":
    main()
