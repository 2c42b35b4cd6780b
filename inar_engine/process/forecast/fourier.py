"""From a count's generating function on the unit circle back to its pmf."""

import numpy as np
from scipy import fft

from inar_engine.catalogue.definitions import Spectrum
from inar_engine.process.pmf import Pmf, denoised


def first_period(spread: float, reach: int) -> int:
    """A width to try for a count with this standard deviation, whose parts span `reach`."""
    return 2 * int(fft.next_fast_len(int(7 * spread + 0.6 * reach + 8), real=True))


def invert(spectrum: Spectrum, period: int, mean: float, spread: float) -> Pmf | None:
    """`spectrum` is E[e^(-2 pi i k X / period)] for k = 0, 1, ..., as far as it is not zero.

    That gives X modulo the period. If the window around the mean does not hold all of X, what
    wraps around shifts the mean, and the result is None.
    """
    start = max(int(mean - min(max(8 * spread + 8, period / 4), period / 2)), 0)
    values = np.roll(fft.irfft(spectrum, period), -start)
    shift = float(values @ (np.arange(start, start + period) - mean))
    return denoised(start, values) if abs(shift) < 3e-10 * period else None
