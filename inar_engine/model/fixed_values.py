"""Checks on fixed parameter values. Nothing here needs compiled code."""

import itertools
import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Values
from inar_engine.catalogue.parameters import Parameter
from inar_engine.errors import InputError
from inar_engine.kernel.jit import uncompiled
from inar_engine.kernel.parameter_space import GEOMETRIC_GAP, LOG
from inar_engine.model.constraints import Constraint
from inar_engine.model.model import Model

# A value that misses a bound or a whole number by less than this, relatively, is moved onto it.
SNAP = 1e-6
_WHERE = ("model", "fixed")


def valid_fixed(model: Model, given: Values) -> dict[str, float]:
    """The fixed values in the model's own parameters, or an InputError with the reason."""
    ours = _in_our_parameters(model, given)
    fixed = {
        p.name: in_range(p, ours[p.name], *_WHERE, *([p.name] if p.name in given else []))
        for p in model.parameters
        if p.name in ours
    }
    for constraint in model.constraints:
        _keep(model, constraint, fixed)
    if model.has_whole_numbers:
        _split_whole(fixed)
    return fixed


def _in_our_parameters(model: Model, given: Values) -> Values:
    foreign = [name for name in given if name not in model.names]
    if not foreign:
        return given
    form = model.family.paper_form if model.n_rhos == 1 else None
    weights = {
        name: value for name, value in given.items() if name in model.names[: model.n_weights]
    }
    if form and given.keys() - weights.keys() == set(form.names):
        with np.errstate(all="ignore"):
            converted = form.convert({name: np.float64(given[name]) for name in form.names})
        return {**weights, **{name: float(value) for name, value in converted.items()}}
    instead = f"; or fix from among {', '.join(form.names)} and no other" if form else ""
    message = f"the parameters of {model.family.label} are {', '.join(model.names)}{instead}"
    raise InputError(message, *_WHERE, foreign[0])


def in_range(parameter: Parameter, value: float, *path: str) -> float:
    """The value, snapped to a closed edge or a whole number that it barely misses."""
    name = parameter.name
    if parameter.whole and math.isfinite(value):
        if abs(value - round(value)) > SNAP * abs(value):
            raise InputError(f"{name} must be a whole number, not {value:g}", *path)
        value = float(round(value))
    nearest = min(max(value, parameter.least), parameter.cap)
    closed = nearest in (parameter.lower, parameter.upper)
    if value == nearest or (closed and abs(value - nearest) <= SNAP * max(abs(nearest), 1)):
        return nearest
    if parameter.lower < value < parameter.upper:
        limits = f"from {parameter.least:g} to {parameter.cap:g}"
        raise InputError(f"{name} is supported {limits}, and would be {value:.9g}", *path)
    raise InputError(f"{name} must lie in {parameter.range}, and would be {value:g}", *path)


def _holds(constraint: Constraint, theta: Floats) -> bool:
    with np.errstate(all="ignore"):
        return uncompiled(constraint.holds)(theta[constraint.span])


def _keep(model: Model, constraint: Constraint, fixed: dict[str, float]) -> None:
    """Refuse fixed values that leave no way to keep the constraint; snap those that barely miss."""
    safest = {name: value for group in constraint.gives_way for name, value in group.items()}
    if constraint.exactly:
        total = sum(fixed.get(name, 0.0) for name in safest)
        if total > 1 + SNAP or (safest.keys() <= fixed.keys() and total < 1 - SNAP):
            raise InputError(f"{constraint.statement}, not {total:g}", *_WHERE)
        if abs(total - 1) > 1e-12 and (total > 1 or safest.keys() <= fixed.keys()):
            fixed.update({name: fixed[name] / total for name in safest if name in fixed})
        if total > 1 - SNAP:
            fixed.update({name: 0.0 for name in safest if name not in fixed})
        return

    theta = np.array([fixed.get(n, safest.get(n, 1.0)) for n in model.names])
    if _holds(constraint, theta):
        return
    for index, name in enumerate(model.names):
        if (
            name in safest
            and name in fixed
            and _snap(model, constraint, theta.copy(), index, fixed)
        ):
            return
    free = [k for k, name in enumerate(model.names) if name not in fixed]
    free = [k for k in free if constraint.span.start <= k < constraint.span.stop]
    points = max(2, int(256 ** (1 / max(len(free), 1))))
    grids = [_grid(model.parameters[k], points, fixed) for k in free]
    for point in itertools.islice(itertools.product(*grids), 1024):
        theta[free] = point
        if _holds(constraint, theta):
            return
    raise InputError(f"{model.family.label}: {constraint.statement}", *_WHERE)


def _grid(parameter: Parameter, points: int, fixed: Values) -> Floats:
    spaced = np.geomspace if parameter.scale == LOG else np.linspace
    geometric = fixed.get("mean", math.inf) + GEOMETRIC_GAP
    if parameter.name == "mean":
        geometric = fixed.get("dispersion", 0.0) - GEOMETRIC_GAP
    grid = np.append(spaced(parameter.floor, parameter.cap, points), geometric)
    return np.asarray(grid.clip(parameter.floor, parameter.cap), dtype=float)


def _snap(
    model: Model, constraint: Constraint, theta: Floats, index: int, fixed: dict[str, float]
) -> bool:
    parameter, invalid = model.parameters[index], float(theta[index])
    for factor in (1 - SNAP, 1 + SNAP):
        theta[index] = valid = invalid * factor
        if parameter.least <= valid <= parameter.cap and _holds(constraint, theta):
            for _ in range(40):
                theta[index] = middle = (valid + invalid) / 2
                valid, invalid = (middle, invalid) if _holds(constraint, theta) else (valid, middle)
            fixed[parameter.name] = valid
            return True
    return False


def size_multiple(rho: float) -> int:
    """The smallest size of which rho is a whole part, to within the snap."""
    for digits in range(1, 10):
        fraction = Fraction(rho).limit_denominator(10**digits)
        if fraction < 1 and abs(fraction - rho) <= SNAP * rho:
            break
    return fraction.denominator


def _split_whole(fixed: dict[str, float]) -> None:
    size = fixed.get("size")
    if size is None:
        return
    if fixed.get("mean", 0.0) > size * (1 + SNAP):
        raise InputError(f"mean must be at most size, {size:g}", *_WHERE)
    if "mean" in fixed:
        fixed["mean"] = min(fixed["mean"], size)
    if "rho" in fixed:
        kept = fixed["rho"] * size
        if abs(kept - round(kept)) > SNAP * kept or round(kept) == size:
            below = math.floor(kept) / size
            message = f"rho * size must be whole, and is {kept:g}: try rho = {below:.9g}"
            raise InputError(message, *_WHERE)
        fixed["rho"] = round(kept) / size


def require_complete(names: tuple[str, ...], fixed: Mapping[str, float]) -> None:
    if missing := [name for name in names if name not in fixed]:
        raise InputError(f"every parameter must be fixed: give {', '.join(missing)}", *_WHERE)
