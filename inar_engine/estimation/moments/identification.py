"""Which parameters a mean, a variance and autocorrelations can determine. No compiled code."""

import functools
import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.estimation.moments.regression import known_weights
from inar_engine.estimation.starting_values import moment_starts
from inar_engine.model.model import Model
from inar_engine.process import margin
from inar_engine.process.transition import Transition

# The long-run mean is in proportion to each of these.
_LEVELS = ("mean", "innovation_mean", "scale")
_TYPICAL = Sample(np.empty(0), n=100, largest=9, mean=3.0, variance=6.0, correlation=0.3)


class Roles(NamedTuple):
    """How moments give a model's theta: slopes its weights and rhos, and two more parameters."""

    model: Model
    typical: Floats
    """Any theta that holds the fixed values."""
    level: int | None
    """Where the parameter that the mean determines is, unless it is fixed."""
    spread: int | None
    """Likewise for the variance."""

    def theta(self, slopes: Floats, mean: float, spread: float) -> Floats:
        model, theta = self.model, self.typical.copy()
        p, total = len(slopes), slopes.sum()
        if not model.n_weights:
            theta[:p] = slopes
        elif model.n_rhos > 1:
            theta[p : 2 * p] = slopes / np.maximum(theta[:p], 1e-300)
        else:
            theta[: p + 1] = *(slopes / total if total else theta[:p]), total
        if model.fixed:
            theta = model.vector(model.values(theta))
        if self.spread is not None:
            theta[self.spread] = spread
        if self.level is not None:
            theta[self.level] = 1.0
            level, floor = (
                mean / Transition(model, theta).long_run_mean,
                model.parameters[self.level].floor,
            )
            theta[self.level] = max(level, floor)
        return theta


@functools.lru_cache(maxsize=512)
def roles_of(model: Model) -> Roles:
    """Raise InputError, naming what to fix, unless two moments identify the model."""
    if model.estimates_pmf:
        raise InputError("two moments cannot identify a nonparametric pmf: use cml", "method")
    if model.fixed.get("exponent", 1.0) < 1:
        raise InputError("below exponent 1 there are no moments to match: use cml", "method")
    roles, names = _assigned(model)
    if names:
        raise InputError(
            f"a mean, a variance and autocorrelations cannot identify {model.family.label}: "
            f"fix {', '.join(names)}, or use cml",
            "method",
        )
    return roles


def to_fix(model: Model) -> list[str]:
    """The free parameters that the moments leave undetermined."""
    return _assigned(model)[1]


def _assigned(model: Model) -> tuple[Roles, list[str]]:
    typical = next(moment_starts(model, _TYPICAL))
    typical[: model.n_weights] = known_weights(model)
    others = [name for name in model.free if model.names.index(name) >= model.rho_positions.stop]
    left = []
    if "exponent" in others:
        others.remove("exponent")
        left.append("exponent (at 1)")
        typical[model.names.index("exponent")] = 1.0
    if model.n_rhos > 1:
        left += [name for name in model.names[: model.n_weights] if name in model.free][:-1]
    level = next((model.names.index(name) for name in others if name in _LEVELS), None)
    others = [name for name in others if name not in _LEVELS]
    moving = [
        name
        for name in others
        if _moves_variance(Roles(model, typical, level, model.names.index(name)))
    ]
    spread = min(moving, key=lambda name: not name.endswith("dispersion"), default=None)
    left += [name for name in others if name != spread]
    return Roles(model, typical, level, model.names.index(spread) if spread else None), left


def _moves_variance(roles: Roles) -> bool:
    assert roles.spread is not None
    if roles.model.names[roles.spread] in roles.model.family.sums_to_one:
        return False
    slopes, value = (
        np.array(Transition(roles.model, roles.typical).slopes),
        roles.typical[roles.spread],
    )
    if not slopes.any() and roles.spread < roles.model.arrivals_from:
        return False  # a thinning that leaves no survivors
    first, second = (
        margin.variance(Transition(roles.model, roles.theta(slopes, _TYPICAL.mean, value * factor)))
        for factor in (1.0, 0.9)
    )
    return not math.isclose(first, second, rel_tol=1e-12)
