"""Exact forecasts where lags add up and units survive independently.

The process is then a branching one: each unit, present or arriving, leaves descendants on its
own, so the generating function of a future value, or of a sum of them, is a product over units.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.catalogue.definitions import Spectrum
from inar_engine.kernel.polynomial import evaluate_polynomial
from inar_engine.process.forecast.fourier import first_period, invert
from inar_engine.process.pmf import STEP_COST, Budget, OverBudgetError, Pmf
from inar_engine.process.transition import Transition


def _arriving(pmf: Pmf, points: Spectrum) -> Spectrum:
    parts = np.zeros((2, len(points)))
    evaluate_polynomial(pmf.values, points.real.copy(), points.imag.copy(), parts)
    return np.asarray((parts[0] + 1j * parts[1]) * points**pmf.start)


def moments(transitions: Sequence[Transition], recent: Ints, summed: bool) -> tuple[Floats, Floats]:
    """The mean and variance of each step's value, or of the running sum."""
    transition, horizon = transitions[0], len(transitions)
    lags, formula = np.array(transition.model.lags), transition.model.family.thinning.variance
    assert formula is not None
    per_unit = np.array([formula(rho, transition.values)[0] for rho in transition.rhos])
    means = np.concatenate([recent.astype(float), np.zeros(horizon)])
    impulse, shocks = np.zeros(len(means)), np.zeros(horizon)
    for step in range(horizon):
        t, (arriving, variance) = len(recent) + step, transitions[step].arrival_moments
        means[t] = arriving + means[t - lags] @ transition.slopes
        impulse[t] = impulse[t - lags] @ transition.slopes if step else 1.0
        shocks[step] = variance + means[t - lags] @ per_unit
    means, impulse = means[len(recent) :], impulse[len(recent) :]
    if summed:
        means, impulse = means.cumsum(), impulse.cumsum()
    return means, np.convolve(impulse**2, shocks)[:horizon]


def distributions(
    transitions: Sequence[Transition],
    recent: Ints,
    budget: Budget,
    *,
    summed: bool = False,
    first: int = 0,
) -> Iterator[Pmf]:
    """The pmf of each step's value from step `first` on, or with `summed` of the running sum.

    The transitions share their thinning, and may differ in their arrivals.
    """
    if transitions[0].model.family.thinning.clustering is None:
        raise OverBudgetError
    means, variances = moments(transitions, recent, summed)
    period = first_period(math.sqrt(variances.max()), len(transitions[0].arrivals.values))
    while first < len(transitions):
        for step, spectrum in enumerate(
            _spectra(transitions, recent, period, summed, first, budget), first
        ):
            pmf = invert(spectrum, period, means[step], math.sqrt(variances[step]))
            if pmf is None:
                break
            first += 1
            yield pmf
        period *= 2


def _spectra(
    transitions: Sequence[Transition],
    recent: Ints,
    period: int,
    summed: bool,
    first: int,
    budget: Budget,
) -> Iterator[Spectrum]:
    transition, lags = transitions[0], transitions[0].model.lags
    clustering = transition.model.family.thinning.clustering
    assert clustering is not None
    steady = all(other is transition for other in transitions)
    circle = np.exp(-2j * np.pi / period * np.arange(period // 2 + 1))
    remembered = min(len(transitions), lags[-1]) if steady else len(transitions)
    budget.spend(0, entries=period * remembered * (len(lags) + 1) / 2)
    # offspring[d][k]: the pgf of what one unit's survivors at lag k contribute, d steps after them.
    offspring: dict[int, list[Spectrum]] = {}
    descendants: list[Spectrum] = []
    arrived = np.ones_like(circle)
    for step in range(len(transitions)):
        n_tables = 1 if steady else step + 1
        budget.spend(
            period * (len(transition.arrivals.values) * n_tables + 100 * len(lags) ** 2) + STEP_COST
        )
        unit = circle if summed or step == 0 else np.ones_like(circle)
        for k, lag in enumerate(lags):
            if lag <= step:
                unit = unit * offspring[step - lag][k]
        u = 1 - unit
        offspring[step] = [
            1 - rho * u / (1 + clustering(rho, transition.values) * u) for rho in transition.rhos
        ]
        offspring.pop(step - lags[-1], None)
        if steady:
            arrived = arrived * _arriving(transition.arrivals, unit)
        else:
            descendants.append(unit)
            parts = [
                _arriving(transitions[step - d].arrivals, w) for d, w in enumerate(descendants)
            ]
            arrived = np.prod(parts, axis=0)
        if step < first:
            continue
        spectrum = arrived
        for k, lag in enumerate(lags):
            for entry in range(min(lag, step + 1)):
                if count := int(recent[entry - lag]):
                    budget.spend(100 * period)
                    spectrum = spectrum * offspring[step - entry][k] ** count
        yield spectrum
