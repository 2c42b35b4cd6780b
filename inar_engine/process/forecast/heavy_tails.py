"""Exact forecasts for tails too long to tabulate: the pmf as far as the quantiles need.

Such a pmf cannot be passed on from step to step, since any count may thin to a small one. But
these models' steps compose, so each future value is a mixture of single steps from observed ones.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.process.pmf import STEP_COST, Budget, Pmf
from inar_engine.process.transition import LONGEST_CONVOLVED_TABLE, Transition


def marginals(
    transition: Transition, recent: Ints, horizon: int, level: float, budget: Budget
) -> Iterator[Pmf]:
    """Each step's pmf from 0 until its cumulative probability passes `level`."""
    table = (_with_one_rho if transition.model.steps_compose else _with_several_rhos)(
        transition, recent, budget
    )
    size = 2 * int(recent.max()) + 256
    for step in range(horizon):
        while True:
            budget.spend(0, entries=np.inf if size > LONGEST_CONVOLVED_TABLE else size)
            if (values := table(step, size)).sum() >= level:
                break
            size *= 2
        yield Pmf(0, values)


def _survivors(transition: Transition, count: int, size: int) -> Floats:
    return np.asarray(transition.thin_rows(0, count, np.ones((1, 1)), 0, size)[0])


def _with_one_rho(
    transition: Transition, recent: Ints, budget: Budget
) -> Callable[[int, int], Floats]:
    # For each time, the chance of descending from a count through a number of thinnings.
    origins = [{(count, 0): 1.0} for count in recent.tolist()]

    def table(step: int, size: int) -> Floats:
        if len(origins) == len(recent) + step:
            origin: dict[tuple[int, int], float] = defaultdict(float)
            for lag, weight in zip(transition.model.lags, transition.weights, strict=True):
                for (count, steps), chance in origins[-lag].items():
                    origin[count, steps + 1] += weight * chance
            origins.append(origin)
        values = np.zeros(size)
        for (count, steps), chance in origins[-1].items():
            budget.spend(3.0 * size**2 + STEP_COST)
            one = transition.with_rho(transition.rhos[0] ** steps)
            arrivals = np.exp(one.log_arrivals(size))
            values += chance * np.convolve(_survivors(one, count, size), arrivals)[:size]
        return values

    return table


def _with_several_rhos(
    transition: Transition, recent: Ints, budget: Budget
) -> Callable[[int, int], Floats]:
    """Thinnings multiply their rhos, and thinned arrivals are arrivals on a smaller scale."""
    scales = [k for k, name in enumerate(transition.model.names) if name.startswith("scale")]

    @functools.cache
    def arrivals(rho: float, size: int) -> Floats:
        budget.spend(len(scales) * (1.0 + len(transition.rhos)) * size**2)
        theta = transition.theta.copy()
        theta[scales] *= rho ** transition.values["exponent"]
        return np.exp(Transition(transition.model, theta).log_arrivals(size))

    @functools.cache
    def thinned(step: int, size: int, rhos: tuple[float, ...] = ()) -> Floats:
        budget.spend(size**2 + 5 * STEP_COST)
        rho = math.prod(rhos)
        if step < 0 or rho == 0:
            return _survivors(transition.with_rho(rho), int(recent[step]) if rho else 0, size)
        lags = zip(transition.model.lags, transition.rhos, strict=True)
        kept = [thinned(step - lag, size, tuple(sorted((*rhos, own)))) for lag, own in lags]
        return np.convolve(np.dot(transition.weights, kept), arrivals(rho, size))[:size]

    return thinned
