"""An objective as a function on the box, and its derivatives by a difference stencil.

Each axis has its own stride, adapted so that it changes the objective by a set amount: far above
rounding error, and far below a standard error. That keeps the stencil accurate at any scale, and
frees models from supplying derivatives. Those with many parameters supply them all the same.
"""

import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import compiled, in_place
from inar_engine.kernel.layout import call_derivatives, call_objective
from inar_engine.kernel.parameter_space import LINEAR, LOG, place

# Rows of a stencil: for each axis its stride, the two offsets taken and the costs there, and the
# first and second derivative.
STRIDE, NEAR, OTHER, NEAR_COST, OTHER_COST, SLOPE, CURVATURE = range(7)
_SHORTEST_STRIDE, _LONGEST_STRIDE = 1e-9, 0.05
# Along an axis with less curvature, only the stencil can tell a slope from rounding error.
_CLEAR_CURVATURE = 1e-2


class Surface(NamedTuple):
    objective: int
    """An OBJECTIVE, or 0 for the quadratic in `reals`: its Hessian, gradient and centre."""
    layouts: Records
    terms: Ints
    reals: Floats
    axes: Records
    box: Floats
    theta: Floats
    noise: float
    """The rounding error of one evaluation."""


@in_place
def _quadratic(expansion: Floats, theta: Floats) -> float:
    n, total = len(theta), 0.0
    for i in range(n):
        pull = expansion[n, i]
        for j in range(n):
            pull += expansion[i, j] * (theta[j] - expansion[n + 1, j]) / 2
        total += pull * (theta[i] - expansion[n + 1, i])
    return total


@in_place
def cost(surface: Surface, point: Floats) -> float:
    """The negated objective, infinite outside the valid region. It leaves theta at `point`."""
    if not place(surface.axes, surface.box, point, surface.theta, False):
        return math.inf
    if not surface.objective:
        return -_quadratic(surface.reals, surface.theta)
    value = call_objective(
        surface.objective, (surface.theta, surface.layouts, surface.terms, surface.reals)
    )
    return -float(value) if math.isfinite(value) else math.inf


@in_place
def cost_nearby(surface: Surface, point: Floats, i: int, di: float, j: int, dj: float) -> float:
    """The cost after moving by di along axis i and dj along axis j."""
    was_i, was_j = point[i], point[j]
    point[i] += di
    point[j] += dj
    value = cost(surface, point)
    point[i], point[j] = was_i, was_j
    return value


@in_place
def differentiate(surface: Surface, point: Floats, here: float, i: int, stencil: Floats) -> None:
    """Fill column i of the stencil. Next to an edge both offsets point inward."""
    change = min(max(1e-6, 1e5 * surface.noise), 1e-2)
    stencil[SLOPE, i] = stencil[CURVATURE, i] = 0.0
    room_below, room_above = point[i] - surface.box[0, i], surface.box[1, i] - point[i]
    for _ in range(8):
        stride = min(stencil[STRIDE, i], (room_below + room_above) / 4)
        near = stride if room_above >= 2 * stride else -stride
        other = -near if min(room_below, room_above) >= stride else 2 * near
        near_cost = cost_nearby(surface, point, i, near, i, 0.0)
        other_cost = cost_nearby(surface, point, i, other, i, 0.0)
        if math.isinf(near_cost) and other == -near:
            near, near_cost, other_cost = other, other_cost, near_cost
        if math.isinf(other_cost) and other == -near and max(room_below, room_above) > 0:
            room = room_above if near > 0 else room_below
            other = min(2.0, room / stride) * near
            other_cost = cost_nearby(surface, point, i, other, i, 0.0)
        rise, other_rise = (near_cost - here) / near, (other_cost - here) / other
        curvature = 2 * (other_rise - rise) / (other - near)
        if not math.isfinite(curvature):
            stencil[STRIDE, i] = stride / 16
            continue
        stencil[NEAR, i], stencil[NEAR_COST, i] = near, near_cost
        stencil[OTHER, i], stencil[OTHER_COST, i] = other, other_cost
        flat = max(abs(near_cost - here), abs(other_cost - here)) < 4 * surface.noise
        stencil[SLOPE, i] = 0.0 if flat else rise - curvature * near / 2
        stencil[CURVATURE, i] = 0.0 if flat else curvature
        wanted = min(max(math.sqrt(2 * change / abs(curvature)), _SHORTEST_STRIDE), _LONGEST_STRIDE)
        stencil[STRIDE, i] = wanted
        if stride / 20 < wanted < stride * 20:
            return


@in_place
def mixed_derivative(
    surface: Surface, point: Floats, here: float, i: int, j: int, stencil: Floats, side: int
) -> float:
    """From the corner at both axes' NEAR, or OTHER, offsets; NaN if that is outside the region."""
    di, dj = stencil[side, i], stencil[side, j]
    corner = cost_nearby(surface, point, i, di, j, dj)
    rise = corner - stencil[side + 2, i] - stencil[side + 2, j] + here
    return float(rise / (di * dj)) if math.isfinite(rise) else math.nan


@in_place
def fill_mixed(
    surface: Surface,
    point: Floats,
    here: float,
    stencil: Floats,
    moving: Ints,
    hessian: Floats,
    side: int,
) -> None:
    """Fill the Hessian from the NEAR corners, or refine it to second order from the OTHER ones."""
    for i in range(len(point)):
        hessian[i, i] = stencil[CURVATURE, i]
        for j in range(i):
            central = (
                stencil[NEAR, i] == -stencil[OTHER, i] and stencil[NEAR, j] == -stencil[OTHER, j]
            )
            if side == NEAR:
                hessian[i, j] = hessian[j, i] = 0.0
            if moving[i] and moving[j] and (side == NEAR or central):
                value = mixed_derivative(surface, point, here, i, j, stencil, side)
                if not math.isnan(value):
                    value = value if side == NEAR else (value + hessian[i, j]) / 2
                    hessian[i, j] = hessian[j, i] = value


@in_place
def _along_scales(surface: Surface, work: Floats, stencil: Floats, hessian: Floats) -> None:
    """The chain rule, for axes without rules."""
    axes, theta, gradient = surface.axes, surface.theta, work[len(surface.theta)]
    for i in range(len(axes)):
        index, scale = axes[i]["index"], axes[i]["scale"]
        # The first and second derivative of the parameter along its axis.
        stretch = 1.0 if scale == LINEAR else theta[index] if scale == LOG else 1.0 - theta[index]
        bend = 0.0 if scale == LINEAR else stretch if scale == LOG else -stretch
        for j in range(len(theta)):
            work[index, j] *= stretch
            work[j, index] *= stretch
        stencil[SLOPE, i] = -gradient[index] * stretch
        stencil[CURVATURE, i] = -work[index, index] - gradient[index] * bend
    for i in range(len(axes)):
        for j in range(len(axes)):
            hessian[i, j] = -work[axes[i]["index"], axes[j]["index"]]
        hessian[i, i] = stencil[CURVATURE, i]


@compiled
def _along_rules(
    surface: Surface, point: Floats, work: Floats, stencil: Floats, hessian: Floats
) -> None:
    """A rule's interval has no formula, so take the stencil of the objective's expansion."""
    _, layouts, terms, _, axes, box, theta, noise = surface
    for k in range(len(theta)):
        work[-1, k] = theta[k]
    expansion = Surface(0, layouts, terms, work, axes, box, theta, noise)
    moving = np.zeros(len(axes), np.int64)
    for k in range(len(axes)):
        moving[k] = box[0, k] < box[1, k]
        if moving[k]:
            differentiate(expansion, point, 0.0, k, stencil)
    for side in range(NEAR, OTHER + 1):
        fill_mixed(expansion, point, 0.0, stencil, moving, hessian, side)


@compiled
def from_derivatives(
    surface: Surface, point: Floats, work: Floats, stencil: Floats, hessian: Floats
) -> bool:
    """Fill the slopes and the Hessian from the objective's own derivatives, if it can give them.

    `work` is their `out`, and a row more.
    """
    axes, theta, address = surface.axes, surface.theta, surface.layouts[0]["derivatives"]
    if not (address and len(axes) and place(axes, surface.box, point, theta, False)):
        return False
    arguments = theta, surface.layouts, surface.terms, surface.reals, work[:-1]
    if not call_derivatives(address, arguments):
        return False
    if axes[-1]["rule"]:
        _along_rules(surface, point, work, stencil, hessian)
    else:
        _along_scales(surface, work, stencil, hessian)
    for k in range(len(axes)):
        is_clear = _CLEAR_CURVATURE < abs(stencil[CURVATURE, k]) < math.inf
        if surface.box[0, k] < surface.box[1, k] and not is_clear:
            return False
    return True
