"""A stationary model's forecast: the exact route that suits it, then simulation for the rest."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.process.forecast import branching, chain, heavy_tails
from inar_engine.process.forecast.summary import Forecast, step_of, total_of
from inar_engine.process.forecast.totals import running_sums
from inar_engine.process.pmf import Budget, OverBudgetError, Pmf, convolve
from inar_engine.process.simulation import continue_paths, recent_values
from inar_engine.process.transition import Law
from inar_engine.warnings import Notice

MOST_PATHS, FEWEST_PATHS = 20_000, 1_000
# Draws, weighted by their cost, that a simulated forecast may spend.
_DRAW_BUDGET = 2e7


def forecast(
    law: Law, history: Floats, horizon: int, levels: tuple[float, ...], totals: bool, seed: int
) -> Forecast:
    recent, skipped, n_imputed = recent_values(law, history)
    # Missing values at the end are forecast through, as far as the start still matters.
    memory = law.values.get("exponent", 1.0) * -math.log(max(sum(law.slopes), 1e-300))
    skipped = min(skipped, law.model.lags[-1] * int(2 + 60 / memory))
    laws = [law] * (skipped + horizon)
    level = max((0.5, *levels))
    steps = exact_steps(laws, recent, skipped, level)
    sums = exact_totals(laws, recent, skipped, steps, level) if totals else None

    def simulate() -> Ints:
        size = max(float(recent.max()), min(law.long_run_mean, 1e6))
        spread = math.sqrt(size * min(law.values.get("dispersion", 1.0), size))
        cost = 1 + spread / 3 if law.model.family.thinning.n_shared else len(law.rhos)
        first = np.tile(recent, (n_paths(cost * len(laws)), 1))
        return continue_paths(law, np.random.default_rng(seed), first, skipped, horizon)[0]

    notices = []
    if n_imputed:
        message = (
            f"{n_imputed} of the last {len(recent)} values are missing. The forecast takes their "
            "rounded expectations as observed, so it is a little too narrow."
        )
        notices.append(Notice("imputed_lag", message))
    means = expected_values(laws, recent)[skipped:]
    return summarise(
        means, steps, sums, levels, simulate, notices, n_exact=0 if n_imputed else None
    )


def n_paths(cost_of_one: float) -> int:
    return int(min(max(_DRAW_BUDGET / cost_of_one, FEWEST_PATHS), MOST_PATHS))


def expected_values(laws: Sequence[Law], recent: Ints) -> list[float]:
    means: list[float] = recent.tolist()
    for law in laws:
        lagged = zip(law.slopes, law.model.lags, strict=True)
        kept = sum(slope * means[-lag] for slope, lag in lagged if slope)
        means.append(kept + law.arrival_moments[0])
    return means[len(recent) :]


def _within_budget(pmfs: Iterable[Pmf]) -> list[Pmf]:
    found: list[Pmf] = []
    with contextlib.suppress(OverBudgetError):
        found.extend(pmfs)
    return found


def exact_steps(laws: Sequence[Law], recent: Ints, skipped: int, level: float) -> list[Pmf]:
    """The pmfs of as many steps after the `skipped` ones as can be had exactly."""
    law, budget = laws[0], Budget()
    if math.isinf(law.arrival_moments[0]):
        pmfs = heavy_tails.marginals(law, recent, len(laws), level, budget)
    elif law.model.structure == "additive":
        pmfs = _additive_steps(laws, recent, budget)
    else:
        pmfs = chain.marginals(laws, recent, budget)
    return _within_budget(itertools.islice(pmfs, skipped, None))


def _additive_steps(laws: Sequence[Law], recent: Ints, budget: Budget) -> Iterator[Pmf]:
    lags = laws[0].model.lags
    # While all lagged values but one are observed, the parts of the sum are independent.
    n_plain = min(lags[1], 2 * lags[0])
    yield from chain.marginals(laws[:n_plain], recent, budget)
    yield from branching.distributions(laws, recent, budget, first=n_plain)


def exact_totals(
    laws: Sequence[Law], recent: Ints, skipped: int, steps: list[Pmf], level: float
) -> list[Pmf]:
    """The pmfs of as many running sums as can be had exactly, up to their `level` quantile."""
    model, budget = laws[0].model, Budget()

    def sums() -> Iterator[Pmf]:
        if math.isinf(laws[0].arrival_moments[0]):
            yield from steps[:1]
        elif not any(any(law.slopes) for law in laws):
            yield from itertools.accumulate(steps, convolve)
        elif model.is_first_order and len(steps) > 1:
            yield steps[0]
            yield from running_sums(laws[skipped:][: len(steps)], steps, level, budget)[1:]
        else:
            # Values closer together than the shortest lag are independent, given the past.
            independent = steps[: 1 if skipped else model.lags[0]]
            yield from itertools.accumulate(independent, convolve)
            if model.structure == "additive" and not skipped:
                first = len(independent)
                yield from branching.distributions(laws, recent, budget, summed=True, first=first)

    return _within_budget(sums())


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
