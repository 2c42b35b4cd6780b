"""Exact pmfs of future values and totals, by the route that suits the model."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from inar_engine.arrays import Ints
from inar_engine.process.forecast import branching, chain, heavy_tails
from inar_engine.process.forecast.totals import running_sums
from inar_engine.process.pmf import Budget, OverBudgetError, Pmf, convolve
from inar_engine.process.transition import Transition


def _within_budget(pmfs: Iterable[Pmf]) -> list[Pmf]:
    found: list[Pmf] = []
    with contextlib.suppress(OverBudgetError):
        found.extend(pmfs)
    return found


def exact_steps(
    transitions: Sequence[Transition], recent: Ints, skipped: int, level: float
) -> list[Pmf]:
    """The pmfs of as many steps after the `skipped` ones as can be had exactly."""
    transition, budget = transitions[0], Budget()
    if math.isinf(transition.arrival_moments[0]):
        pmfs = heavy_tails.marginals(transition, recent, len(transitions), level, budget)
    elif transition.model.structure == "additive":
        pmfs = _additive_steps(transitions, recent, budget)
    else:
        pmfs = chain.marginals(transitions, recent, budget)
    return _within_budget(itertools.islice(pmfs, skipped, None))


def _additive_steps(
    transitions: Sequence[Transition], recent: Ints, budget: Budget
) -> Iterator[Pmf]:
    lags = transitions[0].model.lags
    # While all lagged values but one are observed, the parts of the sum are independent.
    n_plain = min(lags[1], 2 * lags[0])
    yield from chain.marginals(transitions[:n_plain], recent, budget)
    yield from branching.distributions(transitions, recent, budget, first=n_plain)


def exact_totals(
    transitions: Sequence[Transition], recent: Ints, skipped: int, steps: list[Pmf], level: float
) -> list[Pmf]:
    """The pmfs of as many running sums as can be had exactly, up to their `level` quantile."""
    model, budget = transitions[0].model, Budget()

    def sums() -> Iterator[Pmf]:
        if math.isinf(transitions[0].arrival_moments[0]):
            yield from steps[:1]
        elif not any(any(transition.slopes) for transition in transitions):
            yield from itertools.accumulate(steps, convolve)
        elif model.is_first_order and len(steps) > 1:
            yield steps[0]
            yield from running_sums(transitions[skipped:][: len(steps)], steps, level, budget)[1:]
        else:
            # Values closer together than the shortest lag are independent, given the past.
            independent = steps[: 1 if skipped else model.lags[0]]
            yield from itertools.accumulate(independent, convolve)
            if model.structure == "additive" and not skipped:
                first = len(independent)
                yield from branching.distributions(
                    transitions, recent, budget, summed=True, first=first
                )

    return _within_budget(sums())
