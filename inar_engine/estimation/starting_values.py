"""Where a search for the maximum begins."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.parameters import MEAN, RHO
from inar_engine.data.sample import Sample
from inar_engine.model.model import Model


def _first_rho(model: Model, sample: Sample) -> float:
    rho = min(max(sample.correlation, 0.05), 0.9) if model.lags[0] == 1 else 0.3
    if sample.variance == 0:
        rho = RHO.cap if sample.largest else 0.0
    return model.fixed.get("rho", rho)


def moment_starts(model: Model, sample: Sample) -> Iterator[Floats]:
    """The family's guesses from the sample's moments, the best first."""
    rho = _first_rho(model, sample)
    return (_vector(model, rho, rest) for rest in _guesses(model, sample, rho))


def other_rhos(model: Model, sample: Sample) -> Iterator[Floats]:
    """A likelihood can have one peak at weak persistence and another at strong."""
    for rho in () if "rho" in model.fixed else (0.05, 0.5, 0.9):
        if abs(rho - _first_rho(model, sample)) > 0.2:
            yield _vector(model, rho, _guesses(model, sample, rho)[0])


def _guesses(model: Model, sample: Sample, rho: float) -> Sequence[tuple[float, ...]]:
    family, mean = model.family, sample.mean or MEAN.floor / 100
    variance = sample.variance or mean
    if family.innovation is None:
        return family.guess(mean, variance)
    arriving = max(variance * (1 - rho**2) - mean * rho * (1 - rho), mean * (1 - rho) / 100)
    guesses = family.innovation.guess(mean * (1 - rho), arriving)
    return [own + rest for rest, own in itertools.product(guesses, family.thinning.guesses)]


def _vector(model: Model, rho: float, rest: tuple[float, ...]) -> Floats:
    n_lags = len(model.lags)
    each = rho / n_lags if model.structure == "additive" else rho
    theta = np.array([*[1 / n_lags] * model.n_weights, *[each] * model.n_rhos, *rest])
    return model.vector(model.values(theta)) if model.fixed else theta
