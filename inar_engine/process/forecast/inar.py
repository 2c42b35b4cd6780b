"""An INAR model's forecast: exact as far as the budget goes, then approximate or simulated."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.process.forecast.exact import exact_steps, exact_totals
from inar_engine.process.forecast.future import Future
from inar_engine.process.forecast.summary import Forecast, step_of, total_of
from inar_engine.process.pmf import OverBudgetError, Pmf
from inar_engine.warnings import Notice

MOST_PATHS, FEWEST_PATHS = 20_000, 1_000
# Draws, weighted by their cost, that a simulated forecast may spend.
_DRAW_BUDGET = 2e7


def forecast(future: Future, levels: tuple[float, ...], totals: bool, seed: int) -> Forecast:
    """The distributions of the future's steps, summarised at the quantile `levels`."""
    means, transitions, notices = future.means(), future.transitions(), future.notices()
    steps: list[Pmf] = []
    sums: list[Pmf] = []
    if transitions:
        start, level = (transitions, future.recent, future.skipped), max((0.5, *levels))
        steps = exact_steps(*start, level)
        sums = exact_totals(*start, steps, level) if totals else []

    n_exact = len(steps)
    if n_exact < future.horizon:
        with contextlib.suppress(OverBudgetError):
            for step, total in future.approximations(n_exact, totals):
                steps.append(step)
                sums += [total] if total else []
    if len(steps) > n_exact:
        message = (
            f"With drift there is no exact form from step {n_exact + 1} on. Those forecasts are "
            "negative binomials with the model's mean and variance, which count the level's own "
            "movement."
        )
        notices.append(Notice("approximate_forecast", message))
    else:
        n_exact = future.horizon

    simulate = functools.partial(simulated, future, seed)
    n_exact = 0 if future.n_imputed else n_exact
    return summarise(
        means, steps, sums if totals else None, levels, simulate, notices, n_exact=n_exact
    )


def simulated(future: Future, seed: int) -> Ints:
    """As many paths as a forecast may draw."""
    return future.draw(np.random.default_rng(seed), n_paths(future.path_cost()))[0]


def n_paths(cost_of_one: float) -> int:
    """How many paths a simulated forecast may draw, if each costs this many binomial draws."""
    return int(min(max(_DRAW_BUDGET / cost_of_one, FEWEST_PATHS), MOST_PATHS))


def summarise(
    means: Sequence[float],
    steps: Sequence[Pmf],
    sums: Sequence[Pmf] | None,
    levels: tuple[float, ...],
    simulate: Callable[[], Ints],
    notices: Sequence[Notice] = (),
    *,
    n_exact: int | None = None,
) -> Forecast:
    """A forecast from the exact pmfs of its first steps and totals, and paths for the others.

    If `n_exact` is given, the pmfs of the later steps are approximations.
    """
    horizon, sources = len(means), list[Pmf | Ints](steps)
    sum_sources = list[Pmf | Ints](sums or ())
    short = [
        f"{what} from step {len(found) + 1} on"
        for what, found in (("forecasts", steps), ("totals", sums))
        if found is not None and len(found) < horizon
    ]
    if short:
        paths = simulate()
        sources.extend(paths.T[len(steps) :])
        sum_sources.extend(paths.cumsum(axis=1).T[len(sum_sources) :] if sums is not None else ())
        message = (
            f"The {' and the '.join(short)} come from {len(paths):,} simulated paths: the model "
            "has no exact form for them within the budget of work."
        )
        notices = [*notices, Notice("simulated_forecast", message)]
    n_exact = horizon if n_exact is None else n_exact
    rows_of_sums = zip(sum_sources, itertools.accumulate(means), strict=False)
    totals = [
        total_of(source, mean, levels, step <= n_exact and isinstance(source, Pmf))
        for step, (source, mean) in enumerate(rows_of_sums, 1)
    ]
    rows = itertools.zip_longest(sources, means, totals)
    found = tuple(
        step_of(step, source, mean, levels, step <= n_exact and isinstance(source, Pmf), total)
        for step, (source, mean, total) in enumerate(rows, 1)
    )
    return Forecast(found, tuple(notices))
