"""The map from a box, in which the optimiser moves, onto a model's valid parameters.

An axis is a free parameter on a scale of its own. Where a rule ties parameters together, one of
them is stretched over the interval that the others leave it, so that the rule's edge is a face of
the box.
"""

import math

import numba
import numpy as np

from inar_engine.arrays import Floats, Records
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.layout import call_rule

# On the last two, a run toward an open edge follows a straight line.
LINEAR, LOG, LOG_COMPLEMENT = 0, 1, 2

# A rule may leave only a sliver, too thin for a grid, where dispersion is this far above the mean.
GEOMETRIC_GAP = 1 + 1e-9
_ROUNDING = 2.0**-53

AXIS = np.dtype(
    [
        ("index", "i8"),  # in theta
        ("scale", "i8"),
        ("lower", "f8"),
        ("upper", "f8"),
        ("rule", "i8"),  # a RULE on theta[rule_from:rule_to], or 0
        ("rule_from", "i8"),
        ("rule_to", "i8"),
        ("largest_sum", "f8"),  # of those entries, if that is all that the rule says; else 0
        ("anchor", "f8"),  # the value most likely to keep the rule
        ("remainder", "i8"),  # takes all that the rule allows, as the last of some weights does
    ]
)
AXES = numba.from_dtype(AXIS)[::1]


@in_place
def to_scale(value: float, scale: int) -> float:
    if scale == LINEAR:
        return value
    return math.log(value) if scale == LOG else -math.log1p(-value)


@in_place
def from_scale(position: float, scale: int) -> float:
    if scale == LINEAR:
        return position
    return math.exp(position) if scale == LOG else -math.expm1(-position)


@in_place
def _holds(axis: np.void, theta: Floats, value: float) -> bool:
    theta[axis["index"]] = value
    return bool(call_rule(axis["rule"], (theta[axis["rule_from"] : axis["rule_to"]],)))


@in_place
def _farthest(axis: np.void, theta: Floats, valid: float, limit: float) -> float:
    if _holds(axis, theta, limit):
        return limit
    for _ in range(64):
        middle = math.sqrt(valid * limit) if axis["scale"] == LOG else (valid + limit) / 2
        if _holds(axis, theta, middle):
            valid = middle
        else:
            limit = middle
    return valid


@in_place
def _interval(axis: np.void, theta: Floats) -> tuple[float, float]:
    """The values that the rule leaves this parameter; NaN if there seem to be none."""
    lower, upper, scale = axis["lower"], axis["upper"], axis["scale"]
    valid, index = axis["anchor"], axis["index"]
    if axis["largest_sum"] and _holds(axis, theta, lower):
        room = axis["largest_sum"] + lower
        for k in range(axis["rule_from"], axis["rule_to"]):
            room -= theta[k]
        while room > lower and not _holds(axis, theta, room):
            room -= _ROUNDING
        return lower, min(max(room, lower), upper)
    for attempt in range(-2, 257):
        if _holds(axis, theta, valid):
            return _farthest(axis, theta, valid, lower), _farthest(axis, theta, valid, upper)
        first, last = to_scale(lower, scale), to_scale(upper, scale)
        valid = from_scale(first + (last - first) * (attempt + 0.5) / 256, scale)
        if attempt < 0:
            side = 2 * attempt + 3
            valid = theta[(index + side) % len(theta)] - side * GEOMETRIC_GAP
        valid = min(max(valid, lower), upper)
    return math.nan, math.nan


@compiled
def box_of(axes: Records) -> Floats:
    """The lower and the upper corner."""
    box = np.empty((2, len(axes)))
    for k in range(len(axes)):
        axis = axes[k]
        box[0, k] = to_scale(axis["upper"] if axis["remainder"] else axis["lower"], axis["scale"])
        box[1, k] = to_scale(axis["upper"], axis["scale"])
    return box


@in_place
def place(axes: Records, box: Floats, point: Floats, theta: Floats, locate: bool) -> bool:
    """Set the free entries of theta from `point`; say whether the result is valid.

    With `locate`, `point` is first found from the values that theta holds, moved into the region.
    Axes with a rule come last, each after those that it depends on.
    """
    for k in range(len(axes)):
        axis = axes[k]
        if locate:
            value = min(max(theta[axis["index"]], axis["lower"]), axis["upper"])
            point[k] = to_scale(value, axis["scale"])
        if axis["rule"]:
            theta[axis["index"]] = axis["anchor"]
    for k in range(len(axes)):
        axis, position = axes[k], point[k]
        lower, upper, scale = axis["lower"], axis["upper"], axis["scale"]
        if axis["rule"]:
            lower, upper = _interval(axis, theta)
            if math.isnan(lower):
                return False
            first, last = to_scale(lower, scale), to_scale(upper, scale)
            width = box[1, k] - box[0, k]
            if locate:
                share = (position - first) / (last - first) if last > first else 0.0
                point[k] = min(box[0, k] + width * max(share, 0.0), box[1, k])
            position = first + (last - first) * (point[k] - box[0, k]) / width
        # The ends are set exactly, so that an estimate on an edge is the edge.
        if point[k] >= box[1, k]:
            theta[axis["index"]] = upper
        elif point[k] <= box[0, k]:
            theta[axis["index"]] = lower
        else:
            theta[axis["index"]] = min(max(from_scale(position, scale), lower), upper)
    return True
