"""The mean's parameters from the conditional means alone, by penalised quasi-likelihood.

This estimates the seasons, which are shrunk, and gives the search of the likelihood its start.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.estimation.regression.design import Design
from inar_engine.kernel import fisher_scoring
from inar_engine.kernel.mean_slopes import Regression
from inar_engine.kernel.path_likelihood import COVARIATES, SCORED, VALUES
from inar_engine.kernel.shrinkage import prior_variances
from inar_engine.model.model import Model

# Of a very long series, only the end whose slopes make this many entries is used.
MOST_ENTRIES = 4_000_000
_MOST_PERSISTENCE = 0.95
# The prior precisions that the waves start from, and that keep the others' information invertible.
_FIRST_PRECISION, _RIDGE = 1e4, 1e-6


@dataclass(frozen=True)
class QuasiFit:
    theta: Floats
    dispersion: float
    """Of the values about their conditional means."""
    moved: Ints
    """The entries of theta that were estimated, the waves last."""
    information: Floats
    """Of those, with their priors; for innovation_mean, of its logarithm."""
    precisions: Floats
    """Of those priors."""
    freedom: float
    """The seasons' effective number of parameters."""
    converged: bool


@dataclass(frozen=True)
class _Roles:
    """Positions in theta, by the part that they play."""

    direct: Ints
    """The free rhos and drift rate."""
    effects: Ints
    """What adds to the arrivals' log mean: innovation_mean, the coefficients and the waves."""
    is_free: Bools
    """For each effect."""
    moved: Ints
    held_rhos: Ints
    priors: Floats
    season_ends: Ints


@functools.lru_cache(maxsize=64)
def _roles(model: Model, held: tuple[int, ...]) -> _Roles:
    free, lags = [k for k in model.free_at if k not in held], range(len(model.lags))
    direct = [k for k in free if k in lags or k == model.drift_at]
    everything = range(len(model.names))
    effects = [model.mean_at, *everything[model.coefficients], *everything[model.waves]]
    waves = [model.season.waves[k - model.waves.start] for k in free if k >= model.waves.start]
    periods = [wave.period for wave in waves]
    return _Roles(
        direct=np.array(direct, np.int64),
        effects=np.array(effects),
        is_free=np.isin(effects, free),
        moved=np.array(direct + [k for k in effects if k in free], np.int64),
        held_rhos=np.array([k for k in lags if k not in direct], np.int64),
        priors=prior_variances(np.array([wave.harmonic for wave in waves], float)),
        season_ends=np.unique(np.searchsorted(periods, periods, "right")),
    )


def _regression(design: Design, roles: _Roles, theta: Floats, start: Floats) -> Regression:
    model, size = design.model, len(design.offset)
    stop = size - int(design.series[SCORED, ::-1].argmax())
    first = max(stop - MOST_ENTRIES // (len(roles.effects) + len(roles.direct)), 0)
    rows, offset = design.series[:, first:stop], design.offset[first:stop]
    waves = model.season.columns(design.sample, first, stop)
    columns = np.concatenate([np.ones((1, stop - first)), rows[COVARIATES:], waves])
    if not roles.is_free.all():
        offset = offset + start[roles.effects[~roles.is_free]] @ columns[~roles.is_free]
        columns = columns[roles.is_free]
    n_rhos = len(model.lags) - len(roles.held_rhos)
    room = _MOST_PERSISTENCE * (1 - float(theta[roles.held_rhos].sum()))
    kernel = theta, model.plan, rows[VALUES], rows[SCORED], roles.direct, n_rhos, room
    return Regression(*kernel, columns, offset)


def quasi_fit(design: Design, theta: Floats, held: tuple[int, ...] = ()) -> QuasiFit:
    """From `theta`, by Fisher scoring, with the entries at `held` left as they are."""
    model, roles = design.model, _roles(design.model, held)
    theta, start, mean_is_free = theta.copy(), theta.copy(), roles.is_free[0]
    # A free mean enters by its logarithm, as the coefficient of a constant.
    start[model.mean_at] = math.log(theta[model.mean_at]) if mean_is_free else 0.0
    if mean_is_free:
        theta[model.mean_at] = 1.0
    regression, point = _regression(design, roles, theta, start), start[roles.moved]
    precisions = np.where(roles.moved >= model.waves.start, _FIRST_PRECISION, _RIDGE)
    information = np.empty((len(point), len(point)))
    dispersion, freedom, converged = fisher_scoring.maximise(
        regression, roles.priors, roles.season_ends, point, precisions, information
    )
    theta[roles.moved] = point
    if mean_is_free:
        theta[model.mean_at] = math.exp(min(max(theta[model.mean_at], -18), 20))
    theta[model.waves] = theta[model.waves].clip(-30, 30)
    return QuasiFit(theta, dispersion, roles.moved, information, precisions, freedom, converged)
