"""The search over `b-inar`'s whole numbers: its size, and how many of those places are kept.

Each pair is scored by a rough maximum over the other parameters. The profile over sizes is a
smooth hill with teeth, since rho can only be a multiple of 1 / size, so the search finds the hill
on a geometric grid, narrows in, and then walks outward for as long as a tooth could still win.
"""

import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.newton import MAXIMISE

_call_maximise = MAXIMISE.call
_LONGEST_WALK = 40


class Search(NamedTuple):
    maximise: int
    objective: int
    layouts: Records
    terms: Ints
    noise: float
    axes: Records
    theta: Floats
    """Ends in rho, mean and size."""
    best: Floats
    """The best theta so far, followed by its value."""
    widest_jump: int
    """The largest change in one step, which the places that are not kept must cover."""
    rho_is_free: bool


@compiled
def _score(search: Search, size: int, kept: int) -> float:
    theta, best, axes = search.theta, search.best, search.axes
    theta[-3], theta[-1] = kept / size, size
    for k in range(len(axes)):
        if axes[k]["index"] == len(theta) - 2:
            axes[k]["upper"] = size
            theta[-2] = min(theta[-2], size * (1 - 1e-3))
    nothing = np.empty((0, 0))
    problem = search.objective, search.layouts, search.terms, nothing, search.noise, axes
    value: float = _call_maximise(
        search.maximise, (*problem, 0.02, theta, search.terms[0], nothing)
    )[0]
    if value > best[-1]:
        best[-1] = value
        for k in range(len(theta)):
            best[k] = theta[k]
    return value


@compiled
def _profile(search: Search, size: int, rho: float) -> tuple[float, float, float]:
    """The best value at one size, the rho at the top of its parabola, and that top's height."""
    if not search.rho_is_free:
        value = _score(search, size, round(rho * size))
        return value, rho, value
    most = size - max(search.widest_jump, -(-size // 10**6))  # rho keeps within its cap
    kept, stride = min(round(rho * size), most), max(size // 256, 1)
    value = _score(search, size, kept)
    while True:
        below, above = max(kept - stride, 0), min(kept + stride, most)
        low = _score(search, size, below) if below < kept else -math.inf
        high = _score(search, size, above) if above > kept and low <= value else -math.inf
        if max(low, high) > value:
            kept, value = (below, low) if low > high else (above, high)
            stride += stride // 2 + (size > 64)
            continue
        bend = 2 * value - low - high
        if not (0 < bend < math.inf and above - kept == kept - below):
            if stride == 1 or (stride < size * 1e-7):
                return value, kept / size, value
            stride = max(stride // 8, 1)
            continue
        offset = (high - low) / (2 * bend)
        top = kept + offset * stride
        if stride == 1 or bend < 1e-5:
            return value, top / size, value + bend * offset**2 / 2
        there = _score(search, size, round(top))
        if there > value:
            kept, value = round(top), there
        stride = max(stride // 32, 1)


@compiled
def search_whole_numbers(
    maximise: int,
    objective: int,
    layouts: Records,
    terms: Ints,
    noise: float,
    axes: Records,
    theta: Floats,
    sizes: tuple[int, int, int],
    widest_jump: int,
    rho_is_free: bool,
) -> None:
    """Set theta to the best point whose size is in `sizes`: the least, the most, and a stride."""
    least, most, stride = sizes
    best = np.empty(len(theta) + 1)
    best[-1] = -math.inf
    search = Search(
        maximise, objective, layouts, terms, noise, axes, theta, best, widest_jump, rho_is_free
    )
    last = (most - least) // stride
    # From the Poisson limit downward, where the start is good and each size informs the next.
    rho = best_rho = theta[-3]
    index, above, best_index, bracket = last, last, last, (last, last)
    best_top = -math.inf
    while index >= 0:
        _, rho, top = _profile(search, least + index * stride, rho)
        far = index * stride > 64 * least
        following = min(index // 100, 64 * least // stride) if far else min(index // 2, index - 1)
        if top > best_top:
            best_top, best_rho, best_index, bracket = top, rho, index, (max(following, 0), above)
        if top < best_top - 20.0:
            break
        above, index = index, following

    low, high = bracket
    while best_index < last and high - low > 2 + best_index // 200:
        upward = high - best_index > best_index - low
        reach = min(high - best_index, 4 * best_index + 4) if upward else low - best_index
        index = best_index + (reach + upward) // 2
        _, rho, top = _profile(search, least + index * stride, best_rho)
        if top > best_top:
            low, high = (best_index, high) if upward else (low, best_index)
            best_top, best_rho, best_index = top, rho, index
        else:
            low, high = (low, index) if upward else (index, high)

    for direction in range(-1, 2 if best_index < last else -1, 2):
        rho = best_rho
        for distance in range(1, _LONGEST_WALK):
            index = best_index + direction * distance
            if not 0 <= index <= last or (best_top < best[-1] + 1e-5 and distance > 2):
                break
            _, rho, top = _profile(search, least + index * stride, rho)
            if top < best[-1] - (0.5 if least + index * stride < 32 else 0.0):
                break
    for k in range(len(theta) if best[-1] > -math.inf else 0):
        theta[k] = best[k]
