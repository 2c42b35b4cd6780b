"""Vectorisable arithmetic on tables of probabilities and of their logarithms."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import at, bits_of, compiled, from_bits, in_place, inlined, reduction

NEVER = -math.inf

# Table entries below this count as zero, so that no product of two is a slow denormal. A sum that
# they could have changed is redone in logarithms.
TINY = 1e-150
LOG_TINY = math.log(TINY)
TRUSTED = 1e15

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = np.array([1 / math.factorial(k) for k in range(14)])
_ATANH_SERIES = np.array([2 / (2 * k + 1) for k in range(11)])
_LOG_FACTORIALS = np.array([math.lgamma(k + 1) for k in range(1024)])
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@inlined
def exp(x: float) -> float:
    """e^x for -708 < x < 709, and 0 below. The C library's call would not vectorise."""
    shifted = x * (1 / math.log(2)) + _ROUNDER
    twos = shifted - _ROUNDER
    rest = x - twos * _LN2_HIGH - twos * _LN2_LOW
    square = rest * rest
    even, odd = _EXP_SERIES[12], _EXP_SERIES[13]
    for k in range(5, -1, -1):
        even = even * square + _EXP_SERIES[2 * k]
        odd = odd * square + _EXP_SERIES[2 * k + 1]
    value = (even + odd * rest) * from_bits((bits_of(shifted) + 1023) << 52)
    return value if x > -708.0 else 0.0


@inlined
def log(x: float) -> float:
    """The logarithm of a finite x, and minus infinity at or below zero."""
    twos = (bits_of(x) - _ROOT_HALF_BITS) >> 52
    mantissa = from_bits(bits_of(x) - (twos << 52))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = _ATANH_SERIES[10]
    for k in range(9, -1, -1):
        series = series * square + _ATANH_SERIES[k]
    power = float(np.int32(twos))
    value: float = power * _LN2_HIGH + (ratio * series + power * _LN2_LOW)
    return value if x > 1e-307 else NEVER


@inlined
def stirling_error(x: float) -> float:
    """log Γ(x) less Stirling's formula, to rounding error for x of 16 or more."""
    y = 1.0 / (x * x)
    return (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * (1 / 1680 - y / 1188)))) / x


@inlined
def log_add(a: float, b: float) -> float:
    high, low = (a, b) if a > b else (b, a)
    return high if low == NEVER else high + log(1.0 + exp(low - high))


@in_place
def divide_by_factorials(logs: Floats) -> None:
    known = min(len(logs), len(_LOG_FACTORIALS))
    for k in range(known):
        logs[k] -= _LOG_FACTORIALS[k]
    for k in range(known, len(logs)):
        x = float(k)
        logs[at(k)] -= (x + 0.5) * log(x) - x + _HALF_LOG_TWO_PI + stirling_error(x)


@in_place
def multiply_out(log_first: float, table: Floats) -> None:
    """Turn ratios p[k] / p[k - 1], given from k = 1, into log p[k]."""
    table[0] = 1.0
    for k in range(len(table)):
        table[k] = log(table[k])
    total, lost = log_first, 0.0
    for k in range(len(table)):
        # Compensated: a million plain additions would lose three digits.
        term = table[k]
        updated = total + term
        share = updated - total
        lost += (total - (updated - share)) + (term - share)
        total = updated
        table[k] = total + lost if total > NEVER else NEVER


@in_place
def point_mass(count: int, logs: Floats) -> None:
    for k in range(len(logs)):
        logs[k] = 0.0 if k == count else NEVER


@in_place
def exponentiate(logs: Floats, out: Floats, size: int) -> tuple[int, int]:
    """Fill `out` over the range that holds every entry above TINY, and return that range."""
    low, high = 0, size
    while low < high and not logs[at(low)] > LOG_TINY:
        low += 1
    while high > low and not logs[at(high - 1)] > LOG_TINY:
        high -= 1
    for k in range(low, high):
        value = logs[at(k)]
        out[at(k)] = exp(value) if value > LOG_TINY else 0.0
    return low, high


@reduction
def convolve_at(a: Floats, b: Floats, j: int, low: int, high: int) -> float:
    """The sum of a[k] b[j - k] for low <= k < high: the engine's innermost loop."""
    total = 0.0
    for k in range(low, high):
        total += a[at(k)] * b[at(j - k)]
    return total


@reduction
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@reduction
def _largest_at(a: Floats, b: Floats, j: int, low: int, high: int) -> float:
    largest = NEVER
    for k in range(low, high):
        term = a[at(k)] + b[at(j - k)]
        largest = term if term > largest else largest
    return largest


@reduction
def _sum_exp_at(a: Floats, b: Floats, j: int, low: int, high: int, shift: float) -> float:
    total = 0.0
    for k in range(low, high):
        total += exp(a[at(k)] + b[at(j - k)] - shift)
    return total


@in_place
def log_convolve_at(a: Floats, b: Floats, j: int, low: int, high: int) -> float:
    """`convolve_at` for tables of logarithms. Only the terms near the peak are exponentiated."""
    peak, total = NEVER, 0.0
    # A coarse look first, so that the blocks before the peak are passed over too.
    for k in range(low, high, 128):
        peak = max(peak, a[at(k)] + b[at(j - k)])
    for first in range(low, high, 128):
        last = min(first + 128, high)
        largest = _largest_at(a, b, j, first, last)
        if largest > peak:
            total *= math.exp(peak - largest)
            peak = largest
        if largest > peak - 42.0:
            total += _sum_exp_at(a, b, j, first, last, peak)
    return peak + math.log(total) if total > 0.0 else NEVER


@inlined
def add_scaled(out: Floats, offset: int, scale: float, a: Floats, low: int, high: int) -> None:
    """out[offset + k] += scale a[k] for low <= k < high."""
    for k in range(low, high):
        out[at(offset + k)] += scale * a[at(k)]


@compiled
def compound_poisson(log_zero: float, log_rates: Floats, out: Floats) -> None:
    """A compound Poisson log pmf by Panjer's recursion, n p[n] = sum of rate[k] p[n - k].

    rate[k] is k times the intensity of clusters of size k.
    """
    size = len(out)
    rates, scaled = np.zeros(size), np.zeros(size)
    _, reach = exponentiate(log_rates, rates, size)
    longest = size
    while longest > 1 and log_rates[longest - 1] == NEVER:
        longest -= 1
    out[0], scaled[0], shift = log_zero, 1.0, log_zero
    for n in range(1, size):
        total = convolve_at(rates, scaled, n, 1, min(n + 1, reach))
        if total > 1e-100:
            out[n] = shift + math.log(total / n)
        else:
            out[n] = log_convolve_at(log_rates, out, n, 1, min(n + 1, longest))
            out[n] -= math.log(n)
        if out[n] > shift + 50.0:
            shift = out[n]
            for k in range(max(0, n - reach), n):
                scaled[k] = exp(out[k] - shift) if out[k] - shift > LOG_TINY else 0.0
        scaled[n] = math.exp(out[n] - shift) if out[n] - shift > LOG_TINY else 0.0
