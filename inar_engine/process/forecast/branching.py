"""Exact forecasts where lags add up and units survive independently.

The process is then a branching one: each unit, present or arriving, leaves descendants on its
own, so the generating function of a future value, or of a sum of them, is a product over units.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.catalogue.definitions import Spectrum
from inar_engine.kernel.jit import compiled
from inar_engine.process.forecast.fourier import first_period, invert
from inar_engine.process.pmf import STEP_COST, Budget, OverBudgetError, Pmf
from inar_engine.process.transition import Law


@compiled
def _polynomial(coefficients: Floats, real: Floats, imaginary: Floats, out: Floats) -> None:
    """Horner's rule at many complex points; `out` gets the real and the imaginary parts."""
    for index in range(len(coefficients) - 1, -1, -1):
        for k in range(len(real)):
            a, b = out[0, k], out[1, k]
            out[0, k] = a * real[k] - b * imaginary[k] + coefficients[index]
            out[1, k] = a * imaginary[k] + b * real[k]


def _arriving(pmf: Pmf, points: Spectrum) -> Spectrum:
    parts = np.zeros((2, len(points)))
    _polynomial(pmf.values, points.real.copy(), points.imag.copy(), parts)
    return np.asarray((parts[0] + 1j * parts[1]) * points**pmf.start)


def moments(laws: Sequence[Law], recent: Ints, summed: bool) -> tuple[Floats, Floats]:
    """The mean and variance of each step's value, or of the running sum."""
    law, horizon = laws[0], len(laws)
    lags, formula = np.array(law.model.lags), law.model.family.thinning.variance
    assert formula is not None
    per_unit = np.array([formula(rho, law.values)[0] for rho in law.rhos])
    means = np.concatenate([recent.astype(float), np.zeros(horizon)])
    impulse, shocks = np.zeros(len(means)), np.zeros(horizon)
    for step in range(horizon):
        t, (arriving, variance) = len(recent) + step, laws[step].arrival_moments
        means[t] = arriving + means[t - lags] @ law.slopes
        impulse[t] = impulse[t - lags] @ law.slopes if step else 1.0
        shocks[step] = variance + means[t - lags] @ per_unit
    means, impulse = means[len(recent) :], impulse[len(recent) :]
    if summed:
        means, impulse = means.cumsum(), impulse.cumsum()
    return means, np.convolve(impulse**2, shocks)[:horizon]


def distributions(
    laws: Sequence[Law], recent: Ints, budget: Budget, *, summed: bool = False, first: int = 0
) -> Iterator[Pmf]:
    """The pmf of each step's value from step `first` on, or with `summed` of the running sum.

    The laws share their thinning, and may differ in their arrivals.
    """
    if laws[0].model.family.thinning.clustering is None:
        raise OverBudgetError
    means, variances = moments(laws, recent, summed)
    period = first_period(math.sqrt(variances.max()), len(laws[0].arrivals.values))
    while first < len(laws):
        for step, spectrum in enumerate(
            _spectra(laws, recent, period, summed, first, budget), first
        ):
            pmf = invert(spectrum, period, means[step], math.sqrt(variances[step]))
            if pmf is None:
                break
            first += 1
            yield pmf
        period *= 2


def _spectra(
    laws: Sequence[Law], recent: Ints, period: int, summed: bool, first: int, budget: Budget
) -> Iterator[Spectrum]:
    law, lags = laws[0], laws[0].model.lags
    clustering = law.model.family.thinning.clustering
    assert clustering is not None
    steady = all(other is law for other in laws)
    circle = np.exp(-2j * np.pi / period * np.arange(period // 2 + 1))
    remembered = min(len(laws), lags[-1]) if steady else len(laws)
    budget.spend(0, entries=period * remembered * (len(lags) + 1) / 2)
    # offspring[d][k]: the pgf of what one unit's survivors at lag k contribute, d steps after them.
    offspring: dict[int, list[Spectrum]] = {}
    descendants: list[Spectrum] = []
    arrived = np.ones_like(circle)
    for step in range(len(laws)):
        n_tables = 1 if steady else step + 1
        budget.spend(
            period * (len(law.arrivals.values) * n_tables + 100 * len(lags) ** 2) + STEP_COST
        )
        unit = circle if summed or step == 0 else np.ones_like(circle)
        for k, lag in enumerate(lags):
            if lag <= step:
                unit = unit * offspring[step - lag][k]
        u = 1 - unit
        offspring[step] = [1 - rho * u / (1 + clustering(rho, law.values) * u) for rho in law.rhos]
        offspring.pop(step - lags[-1], None)
        if steady:
            arrived = arrived * _arriving(law.arrivals, unit)
        else:
            descendants.append(unit)
            parts = [_arriving(laws[step - d].arrivals, w) for d, w in enumerate(descendants)]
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
