"""The period of an undated series, from its periodogram."""

import functools

import numpy as np
from scipy import fft

from inar_engine.arrays import Floats, Ints
from inar_engine.data.sample import Sample

# How much more a period has to stand out, in log odds, the less often calendars make it.
_SURPRISES: dict[float, float] = {
    **dict.fromkeys(map(float, range(2, 61)), 6.0),
    **dict.fromkeys((4, 5, 13, 24, 48, 365.25 / 7, 96, 144, 168, 288, 365.25), 3.0),
    **dict.fromkeys((7.0, 12.0), 1.0),
}
_HARMONICS = np.arange(1, 7)
_FEWEST_CYCLES, _LATEST = 3, 10_000


def _centred(values: Floats) -> Floats:
    centred: Floats = values - values[~np.isnan(values)].mean()
    centred[np.isnan(centred)] = 0.0
    return centred


@functools.lru_cache(maxsize=64)
def _period_grid(length: int) -> tuple[list[float], Floats, Ints, Floats, int]:
    """Periods, their surprises, their harmonics' places in a spectrum, and which of those exist."""
    periods = [float(p) for p in sorted(_SURPRISES) if _FEWEST_CYCLES * p <= length]
    surprises = np.array([_SURPRISES[period] for period in periods])
    frequencies = _HARMONICS / np.array(periods)[:, None]
    size = 2 * int(fft.next_fast_len(4 * length, real=True))
    places = np.rint(np.minimum(frequencies, 0.5) * size).astype(np.int64)
    # At the highest frequency there is a cosine only, which counts half.
    return periods, surprises, places, np.sign(0.5 - frequencies) / 2 + 0.5, size


def likeliest_period(sample: Sample) -> tuple[float, float] | None:
    """The period whose harmonics stand out most, if any do, and how surprising such a period is."""
    values = sample.values[-_LATEST:]
    if np.count_nonzero(~np.isnan(values)) < 2 * _FEWEST_CYCLES + 6:
        return None
    # Roots even out the spread, and the filter flattens what persistence does to the spectrum.
    centred = _centred(np.sqrt(values))
    slope = float(centred[1:] @ centred[:-1]) / max(float(centred @ centred), 1e-9)
    errors = centred[1:] - slope * centred[:-1]
    periods, surprises, places, weights, size = _period_grid(len(values))
    powers = np.abs(fft.rfft(errors, size)[places]) ** 2 / max(float(errors @ errors), 1e-9)
    found, due = (weights * powers).cumsum(axis=1), weights.cumsum(axis=1)
    # Chernoff's bound on the chance of so much power in the first harmonics of white noise.
    scores = (found - due - due * np.log(np.maximum(found / due, 1e-9))) * (found > due)
    best = int((scores.max(axis=1) - surprises).argmax())
    stands_out = scores[best].max() - surprises[best] > 1.0
    return (periods[best], float(surprises[best])) if stands_out else None
