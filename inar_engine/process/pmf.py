"""Distributions on a window of counts, and the budget of work for computing them exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from inar_engine.arrays import Floats
from inar_engine.kernel import pmfs

# What a forecast may spend: multiply-adds for all its steps, and entries in one table.
WORK_BUDGET, ENTRY_BUDGET = 2e10, 2**23
# What the calls of one step cost, however small its tables.
STEP_COST = 2e5


class OverBudgetError(Exception):
    """The exact form would take too much work, or there is none. Simulation takes over."""


class Budget:
    def __init__(self, work: float = WORK_BUDGET) -> None:
        self.left = work

    def spend(self, work: float, entries: float = 0) -> None:
        self.left -= work
        if self.left < 0 or entries > ENTRY_BUDGET:
            raise OverBudgetError


@dataclass(frozen=True, slots=True)
class Pmf:
    """The probabilities of start, start + 1, and so on."""

    start: int
    values: Floats

    @property
    def end(self) -> int:
        """The first count past the table."""
        return self.start + len(self.values)

    @property
    def mean(self) -> float:
        """Σ k P(k)."""
        return self.start + pmfs.outline(self.values)[1]

    @property
    def variance(self) -> float:
        """Σ (k - mean)² P(k)."""
        return pmfs.outline(self.values)[2]

    def over(self, start: int, end: int) -> Floats:
        """The probabilities of the counts from `start` to `end` - 1, with 0 outside the table."""
        out = np.zeros(end - start)
        low, high = max(start, self.start), min(end, self.end)
        if low < high:
            out[low - start : high - start] = self.values[low - self.start : high - self.start]
        return out


def point(count: int) -> Pmf:
    return Pmf(count, np.ones(1))


def trimmed(start: int, values: Floats, tail: float = 1e-16) -> Pmf:
    """Without the ends that each hold less than `tail`."""
    low, high = pmfs.body(values, tail)
    return Pmf(start + low, values[low:high])


def convolve(a: Pmf, b: Pmf) -> Pmf:
    """The sum of two independent counts."""
    if min(len(a.values), len(b.values)) < 500 or len(a.values) * len(b.values) < 1e7:
        return trimmed(a.start + b.start, pmfs.convolve_rows(a.values[None], b.values)[0])
    return denoised(a.start + b.start, convolve_rows(a.values[None], b.values[None])[0])


def convolve_rows(rows: Floats, others: Floats) -> Floats:
    """Each row with its own row of `others`, or with the only one, to an absolute 1e-16."""
    if len(others) == 1 and min(rows.shape[1], others.shape[1]) < 200:
        return pmfs.convolve_rows(rows, others[0])
    size = rows.shape[1] + others.shape[1] - 1
    padded = fft.next_fast_len(size, real=True)
    spectrum = fft.rfft(rows, padded) * fft.rfft(others, padded)
    return np.ascontiguousarray(fft.irfft(spectrum, padded)[:, :size])


def denoised(start: int, values: Floats) -> Pmf:
    """After a Fourier transform, whose rounding error shows where the result is below zero."""
    noise = max(-2 * float(values.min()), 1e-16 * float(values.max()))
    return trimmed(start, np.where(values > noise, values, 0.0))


def mix(weights: Sequence[float], parts: Sequence[Pmf]) -> Pmf:
    start, end = min(part.start for part in parts), max(part.end for part in parts)
    values = np.zeros(end - start)
    for weight, part in zip(weights, parts, strict=True):
        values[part.start - start : part.end - start] += weight * part.values
    return trimmed(start, values)
