"""Forecasts of a count that has a capacity, from a model that does not know of it."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.process.forecast.summary import PMF_LEAVES_OUT, Forecast, step_of, total_of
from inar_engine.process.pmf import Pmf
from inar_engine.warnings import Notice

# With more of a forecast than this past the capacity, the model does not suit the series.
_NOTABLE_SHARE = 0.01


def censored(
    forecast: Forecast, capacity: int, levels: tuple[float, ...], simulate: Callable[[], Ints]
) -> Forecast:
    """The forecast of min(X, capacity). Totals come from the paths that `simulate` draws."""
    if all(step.distribution.end <= capacity + 1 and step.pmf for step in forecast):
        return forecast
    pmfs, excess = [], 0.0
    for step in forecast:
        start = min(step.distribution.start, capacity)
        values = step.distribution.over(start, capacity + 1)
        beyond = max(1 - float(values.sum()), 0.0)
        values[-1] += beyond
        pmfs.append(Pmf(start, values))
        excess = max(excess, beyond)

    totals = [step.total for step in forecast]
    if excess > PMF_LEAVES_OUT and totals[0]:
        sums = np.minimum(simulate(), capacity).cumsum(axis=1).T
        means = itertools.accumulate(pmf.mean for pmf in pmfs)
        sources = zip([pmfs[0], *sums[1:]], means, strict=True)
        totals = [total_of(source, mean, levels, exact=False) for source, mean in sources]
    steps = tuple(
        step_of(step.step, pmf, pmf.mean, levels, step.exact, total)
        for step, pmf, total in zip(forecast, pmfs, totals, strict=True)
    )
    if excess <= PMF_LEAVES_OUT:
        return replace(forecast, steps=steps)
    message = (
        f"This model puts up to {excess:.2g} of a step's probability above the capacity, and that "
        "is counted at the capacity. The models b-inar and dynamic are bounded themselves."
    )
    notice = Notice("approximate_forecast", message, "warning" if excess > _NOTABLE_SHARE else None)
    return Forecast(steps, (*forecast.warnings, notice))
