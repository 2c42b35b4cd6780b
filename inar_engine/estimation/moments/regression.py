"""The first step of the moment estimators: the conditional mean, within the model's range."""

from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.parameters import NEARLY_ONE
from inar_engine.data.correlation import Correlogram
from inar_engine.data.sample import Sample
from inar_engine.model.model import Model

# Keeps the equations solvable where a lag is constant, or repeats another.
_RIDGE = 1e-13

Condition = tuple[Floats, float]
"""A row of coefficients on (slopes, intercept), and the value of their product."""


class Regression(NamedTuple):
    slopes: Floats
    """Each lag's coefficient."""
    mean: float
    """The long-run mean."""
    errors: Floats
    influence: Floats
    """Each row's share in the error of (slopes, mean): the sandwich is its Gram matrix."""


def known_weights(model: Model) -> Floats:
    """A mixture's fixed weights, with equal shares of the rest for those that are free."""
    weights = np.array([model.fixed.get(name, np.nan) for name in model.names[: model.n_weights]])
    free = np.isnan(weights)
    weights[free] = (1 - np.nansum(weights)) / max(free.sum(), 1)
    return weights


def regress(model: Model, sample: Sample, lagged: Floats, after: Floats, method: str) -> Regression:
    """Yule and Walker's equations, or least squares on the rows `lagged` and `after`."""
    (n, p), centre, unit = lagged.shape, sample.mean, sample.variance**0.5 or 1.0
    design = np.ones((n, p + 1))
    design[:, :p] = (lagged - centre) / unit
    target = (after - centre) / unit
    held = _held(model)
    if method == "yw":
        gram, moments = _yule_walker(model, sample)
        bounds = _bounds(model)
    else:
        gram, moments = design.T @ design / n, target @ design / n
        held += _held_level(model, centre, unit)
        arrivals = np.append(np.full(p, -centre / unit), 1.0), -centre / unit
        bounds = [*_bounds(model), arrivals]
    gram += _RIDGE * np.eye(p + 1)

    while True:
        beta, inverse = _solve(gram, moments, held)
        slack = [row @ beta - least for row, least in bounds]
        worst = min(range(len(slack)), key=slack.__getitem__)
        if slack[worst] > -1e-9 or len(held) > 3 * p + 3:
            break
        held.append(bounds[worst])
    slopes = np.where(beta[:p] > 1e-9, beta[:p], 0.0)
    lost = max(1 - slopes.sum(), 1 - NEARLY_ONE)
    errors = target - design @ beta
    influence = (design * (errors / n)[:, None]) @ inverse
    influence[:, p] += influence[:, :p].sum(axis=1) * beta[p] / lost
    influence[:, p] *= unit / lost
    return Regression(slopes, float(centre + unit * beta[p] / lost), unit * errors, influence)


def _yule_walker(model: Model, sample: Sample) -> tuple[Floats, Floats]:
    lags = np.array(model.lags)
    if model.is_first_order and sample.n == len(sample.values):
        return np.eye(2), np.array([sample.correlation, 0.0])
    acf = np.append(1.0, np.nan_to_num(Correlogram.of(sample.values, model.lags[-1]).acf))
    gram = np.eye(len(lags) + 1)
    gram[:-1, :-1] = acf[np.abs(lags[:, None] - lags)]
    return gram, np.append(acf[lags], 0.0)


def _solve(gram: Floats, moments: Floats, held: list[Condition]) -> tuple[Floats, Floats]:
    """The solution under the conditions, and the matrix that carries errors in `moments` to it."""
    if not held:
        inverse = np.asarray(np.linalg.inv(gram), dtype=float)
        return inverse @ moments, inverse
    rows, values = np.array([row for row, _ in held]), np.array([value for _, value in held])
    left, sizes, right = np.linalg.svd(rows)
    rank = int(np.count_nonzero(sizes > 1e-10 * sizes[0]))
    anchor, free = (values @ left[:, :rank] / sizes[:rank]) @ right[:rank], right[rank:]
    inverse = free.T @ np.linalg.solve(free @ gram @ free.T, free)
    return anchor + inverse @ (moments - gram @ anchor), inverse


def _held(model: Model) -> list[Condition]:
    """What fixed rhos and weights say of the slopes."""
    fixed, p = model.fixed, len(model.lags)
    if not fixed:
        return []
    each = np.eye(p, p + 1)
    total, rhos = each.sum(axis=0), [model.names[k] for k in model.rho_positions]
    if model.n_weights and model.n_rhos == 1:
        weights = enumerate(model.names[:p])
        found = [(each[k] - fixed[name] * total, 0.0) for k, name in weights if name in fixed]
        return [*found, (total, fixed["rho"])] if "rho" in fixed else found
    shares = known_weights(model) if model.n_weights else np.ones(p)
    return [(each[k], shares[k] * fixed[name]) for k, name in enumerate(rhos) if name in fixed]


def _held_level(model: Model, centre: float, unit: float) -> list[Condition]:
    """What a fixed mean says of the intercept."""
    fixed, ones = model.fixed, np.ones(len(model.lags))
    if "mean" in fixed:
        offset = (fixed["mean"] - centre) / unit
        return [(np.append(offset * ones, 1.0), offset)]
    if "innovation_mean" in fixed:
        return [(np.append(-centre / unit * ones, 1.0), (fixed["innovation_mean"] - centre) / unit)]
    return []


def _bounds(model: Model) -> list[Condition]:
    """Rows whose product must be at least the value."""
    p = len(model.lags)
    each = np.eye(p, p + 1)
    found = [(row, 0.0) for row in each]
    if model.n_weights and model.n_rhos > 1:
        return found + [
            (-row, -NEARLY_ONE * w) for row, w in zip(each, known_weights(model), strict=True)
        ]
    return [*found, (-each.sum(axis=0), -NEARLY_ONE)]
