"""Exact forecasts for tails too long to tabulate: the pmf as far as the quantiles need.

Such a pmf cannot be passed on from step to step, since any count may thin to a small one. But
these models' steps compose, so each future value is a mixture of single steps from observed ones.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.forecasting.pmf import STEP_COST, Budget, OverBudgetError, Pmf
from inar_engine.law import LONGEST_CONVOLVED_TABLE, Law


def marginals(law: Law, recent: Ints, horizon: int, level: float, budget: Budget) -> Iterator[Pmf]:
    """Each step's pmf from 0 until its cumulative probability passes `level`."""
    model = law.model
    # For each time, the chance of descending from a count through a number of thinnings.
    origins = [{(count, 0, 0): 1.0} for count in recent.tolist()]
    size = 2 * int(recent.max()) + 256
    for _ in range(horizon):
        origin: dict[tuple[int, int, int], float] = defaultdict(float)
        for position, (lag, weight) in enumerate(zip(model.lags, law.weights, strict=True)):
            for (count, steps, _), chance in origins[-lag].items():
                origin[count, steps + 1, position if model.n_rhos > 1 else 0] += weight * chance
        origins = [*origins[1:], origin]
        while True:
            budget.spend(0, entries=np.inf if size > LONGEST_CONVOLVED_TABLE else size)
            values = np.zeros(size)
            for (count, steps, position), chance in origin.items():
                if steps > 1 and not model.steps_compose:
                    raise OverBudgetError
                budget.spend(3.0 * size**2 + STEP_COST)
                one = law.with_rho(law.rhos[0] ** steps) if steps > 1 else law
                kept = one.thin_rows(position, count, np.ones((1, 1)), 0, size)[0]
                values += chance * np.convolve(kept, np.exp(one.log_arrivals(size)))[:size]
            if values.sum() >= level:
                break
            size *= 2
        yield Pmf(0, values)
