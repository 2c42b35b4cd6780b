"""Exact forecasts where one lag at a time supplies the survivors: order 1, and mixtures."""

from collections.abc import Iterator, Sequence

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.process.pmf import STEP_COST, Budget, Pmf, point
from inar_engine.process.transition import Transition


def marginals(transitions: Sequence[Transition], recent: Ints, budget: Budget) -> Iterator[Pmf]:
    """The pmf of each value after `recent`, under one transition for each step."""
    lags = transitions[0].model.lags
    past, steady = [point(count) for count in recent.tolist()], 0
    for step, transition in enumerate(transitions):
        if steady > lags[-1] and transition is transitions[step - 1]:
            yield past[-1]
            continue
        budget.spend(STEP_COST)
        pmf = transition.next_pmf([past[-lag] for lag in lags], budget)
        if step > 20:
            change = np.abs(past[-1].over(pmf.start, pmf.end) - pmf.values).sum()
            steady = steady + 1 if change < 1e-14 else 0
        past = [*past[1:], pmf]
        yield pmf
