"""The pmf of a mixture of counts, at a cost that grows slowly with their size.

It is computed at knots: every count at first, and then counts so close that its logarithm is
nearly linear between them, to about one part in 5,000.
"""

import math

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic.counts import log_pmf
from inar_engine.kernel.dynamic.mixtures import MEAN, N_PARTS, SPREAD, WEIGHT, variance_of
from inar_engine.kernel.dynamic.update import Counting
from inar_engine.kernel.jit import in_place, inlined

# Of each knot: its count, the pmf there, and the probability from it up to the next.
COUNT, HEIGHT, MASS = range(3)
MOST_SPARSE_KNOTS = 8192
_KNOTS_A_DEVIATION, _SHORTEST_STRIDE = 24.0, 8.0
_TAIL = 1e-12


@in_place
def _first_count(parts: Floats, counting: Counting) -> float:
    """A count below which nothing is left, by the cube root of Wilson and Hilferty (1931)."""
    first = math.inf
    for j in range(N_PARTS):
        if parts[j, WEIGHT]:
            mean = parts[j, MEAN]
            deviation = math.sqrt(variance_of(mean, parts[j, SPREAD], counting))
            # The lower tail of a bounded count may be the long one.
            if counting.capacity and 2 * mean > counting.capacity:
                room = counting.capacity - mean
                first = min(first, mean - 8 * deviation - 30 * deviation**2 / room - 30)
            else:
                first = min(first, mean * (1 - 3 * deviation / mean) ** 3 - 2 * deviation - 5)
    return float(math.floor(max(first, 0.0)))


@in_place
def _scale(count: float, parts: Floats, counting: Counting) -> float:
    """The distance over which the log pmf bends. It grows by no more than the count does."""
    scale = min(count, counting.capacity - count) if counting.capacity else count
    for j in range(N_PARTS):
        if parts[j, WEIGHT]:
            deviation = math.sqrt(variance_of(parts[j, MEAN], parts[j, SPREAD], counting))
            scale = min(scale, max(deviation, abs(count - parts[j, MEAN]) / 2))
    return scale


@inlined
def _growth(count: float, stride: float, mean: float, spread: float) -> float:
    """P(count) / P(count - stride) for a negative binomial, where the stride is 1 or far below
    the count: the ratio of neighbours at the middle, with two terms of Taylor's series about it."""
    middle = count - (stride - 1) / 2
    ratio = mean * (1 + spread * (middle - 1)) / (middle * (1 + spread * mean))
    if stride == 1:
        return ratio
    below, above = 1 / middle**2, (spread / (1 + spread * (middle - 1))) ** 2
    bend = (below - above) * ((stride**2 - 1) / 24 + (below + above) * stride**4 / 320)
    return math.exp(stride * (math.log(ratio) + bend))


@in_place
def _ways(slope: float, length: float) -> float:
    """Σ exp(slope k), over k below `length`."""
    return math.expm1(slope * length) / math.expm1(slope) if slope else length


@in_place
def tabulate(parts: Floats, counting: Counting, n_dense: int, knots: Floats, terms: Floats) -> int:
    """Fill `knots`, of which the first `n_dense` are neighbours, and return their number."""
    regularity, capacity = counting.regularity, counting.capacity
    count, stride, total, top, n = _first_count(parts, counting), 0.0, 0.0, 0.0, 0
    for j in range(N_PARTS):
        top = max(top, parts[j, MEAN])
    while True:
        height = 0.0
        for j in range(N_PARTS):
            mean, spread = parts[j, MEAN], parts[j, SPREAD]
            if not parts[j, WEIGHT]:
                continue
            if stride and regularity == 1 and not capacity and terms[j] > 1e-200:
                terms[j] *= _growth(count, stride, mean, spread)
            else:
                terms[j] = math.exp(log_pmf(count, mean, spread, regularity, capacity))
            height += parts[j, WEIGHT] * terms[j]
        knots[COUNT, n], knots[HEIGHT, n], knots[MASS, n] = count, height + 1e-300, height
        before = knots[HEIGHT, n - 1] if n else height
        if stride > 1:
            slope = math.log(knots[HEIGHT, n] / before) / stride
            knots[MASS, n - 1] *= _ways(slope, stride)
        total += knots[MASS, n - 1] if n else 0.0
        n += 1
        # A geometric tail would hold height / (1 - height / before) for each count of a stride.
        is_spent = count > top + 1 and height * stride * before <= _TAIL * (before - height)
        if (is_spent and not capacity) or count == capacity > 0 or n == knots.shape[1]:
            break
        if capacity and is_spent and total + height > 1 - 1e3 * _TAIL:
            break
        stride = 1.0
        if n >= n_dense:
            scale = _scale(count, parts, counting)
            if scale >= _SHORTEST_STRIDE * _KNOTS_A_DEVIATION:
                stride = float(math.floor(scale / _KNOTS_A_DEVIATION))
            else:
                n_dense = n + int(_SHORTEST_STRIDE * _KNOTS_A_DEVIATION - scale)
        count += stride
    for k in range(n):
        knots[HEIGHT, k] /= total + height
        knots[MASS, k] /= total + height
    return n


@in_place
def _slope(knots: Floats, k: int) -> float:
    stride: float = knots[COUNT, k + 1] - knots[COUNT, k]
    return math.log(knots[HEIGHT, k + 1] / knots[HEIGHT, k]) / stride


@in_place
def find_quantiles(knots: Floats, n: int, levels: Floats, out: Floats) -> None:
    """For each of the ascending levels, the first count whose cumulative probability reaches it."""
    k, total = 0, 0.0
    for index in range(len(levels)):
        while k < n - 1 and total + knots[MASS, k] < levels[index] * (1 - 1e-13):
            total += knots[MASS, k]
            k += 1
        out[index] = knots[COUNT, k]
        if k < n - 1 and knots[COUNT, k + 1] > knots[COUNT, k] + 1:
            slope, ways = _slope(knots, k), (levels[index] - total) / knots[HEIGHT, k]
            further = math.log1p(ways * math.expm1(slope)) / slope if slope else ways
            out[index] = min(out[index] + math.floor(further), knots[COUNT, k + 1] - 1)


@in_place
def spread_out(knots: Floats, n: int, start: int, values: Floats) -> None:
    """Write the pmf at every count from `start` on. The knots must cover them."""
    stop = start + len(values)
    for k in range(n):
        first = int(knots[COUNT, k])
        end = int(knots[COUNT, k + 1]) if k < n - 1 else first + 1
        if end == first + 1:
            if start <= first < stop:
                values[first - start] = knots[MASS, k]
        elif start < end and first < stop:
            slope = _slope(knots, k)
            ratio, height = math.exp(slope), knots[HEIGHT, k]
            height *= math.exp(slope * max(start - first, 0))
            for count in range(max(first, start), min(end, stop)):
                values[count - start] = height
                height *= ratio


@in_place
def tails_at(knots: Floats, n: int, count: float) -> tuple[float, float]:
    """P(X < count) and P(X > count), each summed for itself."""
    below = above = 0.0
    for k in range(n):
        first = knots[COUNT, k]
        end = knots[COUNT, k + 1] if k < n - 1 else first + 1
        if end <= count:
            below += knots[MASS, k]
        elif first > count:
            above += knots[MASS, k]
        elif end > first + 1:
            slope = _slope(knots, k)
            below += knots[HEIGHT, k] * _ways(slope, count - first)
            after = knots[HEIGHT, k] * math.exp(slope * (count + 1 - first))
            above += after * _ways(slope, end - count - 1)
    return below, above
