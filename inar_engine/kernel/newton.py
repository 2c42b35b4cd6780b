"""Newton's method in a trust region, within a box. Its last Hessian is the observed information."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.cholesky import factor, solve
from inar_engine.kernel.differences import (
    CURVATURE,
    NEAR,
    OTHER,
    SLOPE,
    STRIDE,
    Surface,
    cost,
    cost_nearby,
    differentiate,
    fill_mixed,
    from_derivatives,
)
from inar_engine.kernel.jit import (
    BOOL,
    FLOAT,
    FLOAT_ROWS,
    FLOATS,
    INT,
    INT_ROWS,
    INTS,
    Plugin,
    compiled,
    in_place,
)
from inar_engine.kernel.layout import LAYOUTS
from inar_engine.kernel.parameter_space import AXES, box_of, place

# What became of each parameter.
INTERIOR, ON_EDGE, UNIDENTIFIED = 0, 1, 2

_MOST_ITERATIONS = 200
# After this many iterations the surface is no plain bowl, and gets more evaluations a step.
_PLAIN_ITERATIONS = 6


@compiled
def _propose(
    box: Floats, point: Floats, slope: Floats, hessian: Floats, moving: Ints, radius: float
) -> tuple[Floats, float, bool]:
    """A point in the box and the radius, the gain that it promises, and whether it is Newton's."""
    n = len(point)
    step, lower, trial = np.empty(n), np.empty((n, n)), point.copy()
    damping = 0.0
    for _ in range(200):
        free = moving.copy()
        for k in range(n):
            trial[k] = point[k]
        fits = False
        while not fits and factor(hessian, damping, free, 1e-13, lower) < 0:
            for i in range(n):
                step[i] = -slope[i] if free[i] else 0.0
                for j in range(n):
                    step[i] -= free[i] * hessian[i, j] * (trial[j] - point[j])
            solve(lower, step)
            # The axis that meets an edge first stays there, and the others are solved for again.
            blocked, share = -1, 1.0
            for k in range(n):
                room = box[1 if step[k] > 0 else 0, k] - point[k]
                if free[k] and abs(step[k]) * share > abs(room):
                    blocked, share = k, abs(room / step[k])
            if blocked >= 0:
                free[blocked], trial[blocked] = 0, box[1 if step[blocked] > 0 else 0, blocked]
            else:
                fits = True
                for k in range(n):
                    trial[k] += step[k]
        gain = 0.0
        for i in range(n):
            fits = fits and abs(trial[i] - point[i]) <= radius
            pull = slope[i]
            for j in range(n):
                pull += hessian[i, j] * (trial[j] - point[j]) / 2
            gain -= pull * (trial[i] - point[i])
        if fits and gain >= 0.0:
            return trial, gain, damping == 0.0
        damping = max(3 * damping, 1e-11)
    return point.copy(), 0.0, False


@in_place
def _distance(a: Floats, b: Floats) -> float:
    length = 0.0
    for k in range(len(a)):
        length = max(length, abs(a[k] - b[k]))
    return length


@in_place
def _lands(gain: float, length: float) -> bool:
    """So close to the top of a bowl, one step lands on it and the Hessian no longer changes."""
    return gain < 1e-5 and length < 2e-3


@compiled
def _contract(
    surface: Surface, point: Floats, work: Floats, stencil: Floats, hessian: Floats
) -> tuple[Floats, bool]:
    """Take Newton's own steps while each promises a small share of the last, which shows without
    the objective's values that they converge. Return the last such point, and if it is the top.
    """
    moving, promised, trial = np.ones(len(point), np.int64), math.inf, point
    while from_derivatives(surface, trial, work, stencil, hessian):
        further, gain, newtons = _propose(surface.box, trial, stencil[SLOPE], hessian, moving, 1.0)
        if not (newtons and gain < promised / 4):
            break
        if _lands(gain, _distance(further, trial)):
            return further, True
        point, trial, promised = trial, further, gain
    return point, False


@compiled
def _press_on(surface: Surface, origin: Floats, point: Floats, here: float) -> float:
    """Double a step while that pays, as it does along a valley toward an open edge."""
    trial, box = point.copy(), surface.box
    for _ in range(30):
        share = 1.0
        for k in range(len(point)):
            move = point[k] - origin[k]
            room = box[1 if move > 0 else 0, k] - point[k]
            if room != 0.0 and abs(move) * share > abs(room):
                share = abs(room / move) * (1 + 1e-12)
        for k in range(len(point)):
            trial[k] = min(max(point[k] + share * (point[k] - origin[k]), box[0, k]), box[1, k])
        there = cost(surface, trial)
        if not there < here - surface.noise:
            break
        here = there
        for k in range(len(point)):
            point[k] = trial[k]
    return here


@in_place
def _settle(surface: Surface, point: Floats, here: float, stencil: Floats, status: Ints) -> float:
    """Move to its edge what only tends there, and name what is on an edge or has no effect."""
    box, slack = surface.box, max(1e-9, 10 * surface.noise)
    for k in range(len(point)):
        if box[0, k] == box[1, k]:
            continue
        nearest = min(point[k] - box[0, k], box[1, k] - point[k])
        idle = False
        if abs(stencil[CURVATURE, k]) < 1e-3 or 0.0 < nearest < 1e-6:
            below = cost_nearby(surface, point, k, box[0, k] - point[k] - 1e-9, k, 0.0)
            above = cost_nearby(surface, point, k, box[1, k] - point[k] + 1e-9, k, 0.0)
            flat = stencil[SLOPE, k] == 0.0 and nearest >= 1e-6
            idle = flat or max(abs(below - here), abs(above - here)) < slack
            if not idle and min(below, above) < here + slack:
                point[k], here = box[0 if below < above else 1, k], min(below, above)
        on_edge = point[k] <= box[0, k] or point[k] >= box[1, k]
        status[surface.axes[k]["index"]] = (
            UNIDENTIFIED if idle else ON_EDGE if on_edge else INTERIOR
        )
    return here


@compiled
def _has_ridge(box: Floats, hessian: Floats) -> bool:
    """Whether the other axes account for nearly all of some axis's curvature."""
    n = len(hessian)
    used = np.zeros(n, np.int64)
    for k in range(n):
        used[k] = box[0, k] < box[1, k]
    return factor(hessian, 0.0, used, 0.02, np.empty((n, n))) >= 0


@compiled
def _invert(
    surface: Surface, point: Floats, hessian: Floats, status: Ints, covariance: Floats
) -> None:
    """The covariance of theta, with what is on an edge or unidentified held."""
    axes, box, theta, n = surface.axes, surface.box, surface.theta, len(point)
    used, lower = np.zeros(n, np.int64), np.empty((n, n))
    for k in range(n):
        used[k] = box[0, k] < box[1, k] and status[axes[k]["index"]] == INTERIOR
    failed = factor(hessian, 0.0, used, 1e-7, lower)
    while failed >= 0:
        used[failed], status[axes[failed]["index"]] = 0, UNIDENTIFIED
        failed = factor(hessian, 0.0, used, 1e-7, lower)
    jacobian = np.zeros((len(theta), n))
    for k in range(n):
        middle = point[k]
        ends = max(middle - 1e-6, box[0, k]), min(middle + 1e-6, box[1, k])
        for end in range(2 * used[k]):
            point[k] = ends[end]
            place(axes, box, point, theta, False)
            for i in range(len(theta)):
                jacobian[i, k] += (2 * end - 1) * theta[i] / (ends[1] - ends[0])
        point[k] = middle
    for i in range(len(theta)):
        solved = jacobian[i].copy()
        solve(lower, solved)
        for j in range(i + 1):
            total = 0.0
            for k in range(n):
                total += jacobian[j, k] * solved[k]
            covariance[i, j] = covariance[j, i] = total


@compiled
def maximise(
    objective: int,
    layouts: Records,
    terms: Ints,
    reals: Floats,
    noise: float,
    axes: Records,
    roughly: float,
    theta: Floats,
    status: Ints,
    covariance: Floats,
) -> tuple[float, bool]:
    """Move theta from its start to the maximum; return the value there and whether it converged.

    `noise` is the rounding error of one evaluation. `status` and `covariance` are filled, unless
    `roughly` is positive: then a step that promises less than that is taken on trust, and ends it.
    """
    n, box = len(axes), box_of(axes)
    surface = Surface(objective, layouts, terms, reals, axes, box, theta, noise)
    point, moving = np.empty(n), np.zeros(n, np.int64)
    stencil, hessian = np.zeros((7, n)), np.zeros((n, n))
    work = np.empty((len(theta) + 2, len(theta)))
    stencil[STRIDE] = 2e-4
    if not place(axes, box, point, theta, True):
        return -math.inf, False
    point, converged = _contract(surface, point, work, stencil, hessian)
    here = cost(surface, point)
    if math.isinf(here):
        return -here, False

    radius, enough, by_stencil = 1.0, max(1e-10, noise), not converged
    for iteration in range(0 if converged else _MOST_ITERATIONS):
        by_stencil = not from_derivatives(surface, point, work, stencil, hessian)
        for k in range(n):
            if by_stencil and box[0, k] < box[1, k]:
                differentiate(surface, point, here, k, stencil)
            slope = stencil[SLOPE, k]
            held = point[k] <= box[0, k] if slope > 0 else point[k] >= box[1, k]
            moving[k] = not held and (slope != 0.0 or stencil[CURVATURE, k] != 0.0)
        careful = iteration >= _PLAIN_ITERATIONS
        for side in range(NEAR, OTHER + careful if by_stencil else NEAR):
            fill_mixed(surface, point, here, stencil, moving, hessian, side)
        trial, gain, newtons = _propose(box, point, stencil[SLOPE], hessian, moving, radius)
        if newtons and gain < roughly:
            place(axes, box, trial, theta, False)
            return gain - here, True
        promised, length = gain, _distance(trial, point)
        converged = gain < enough or (newtons and _lands(gain, length))
        if converged and by_stencil and not careful:
            fill_mixed(surface, point, here, stencil, moving, hessian, OTHER)
        there = cost(surface, trial)
        while not converged and gain >= enough and not there < here - 0.05 * gain:
            radius = length / 3
            trial, gain, newtons = _propose(box, point, stencil[SLOPE], hessian, moving, radius)
            length, there = _distance(trial, point), cost(surface, trial)
        if there < here:
            if here - there > 0.5 * gain:
                radius = min(max(radius, 4 * length), 16.0)
            # A step toward an asymptote gains a quarter more than a bowl would give.
            open_ended = careful or (iteration > 1 and here - there > 1.15 * gain)
            here = (
                _press_on(surface, point, trial, there) if open_ended and not converged else there
            )
            point = trial
        if converged or gain < enough:
            converged = converged or promised < max(1e-4, 100 * noise)
            break

    if roughly == 0.0:
        if n and not by_stencil and axes[-1]["rule"] and _has_ridge(box, hessian):
            # A rule bends its axes, so even the last short step changes a ridge's slight curvature.
            from_derivatives(surface, point, work, stencil, hessian)
        here = _settle(surface, point, here, stencil, status)
        _invert(surface, point, hessian, status, covariance)
    place(axes, box, point, theta, False)
    return -here, converged


MAXIMISE = Plugin(
    (FLOAT, BOOL), INT, LAYOUTS, INT_ROWS, FLOAT_ROWS, FLOAT, AXES, FLOAT, FLOATS, INTS, FLOAT_ROWS
)
