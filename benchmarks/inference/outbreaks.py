"""Simulated weekly surveillance series, after the design of Noufaily et al. (2013)."""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.stats import lognorm, nbinom

HISTORY, WATCHED = 312, 3
"""Weeks before a new outbreak starts, and weeks in which it may be caught."""
PAST_SIZES, NEW_SIZES = (2, 3, 5, 10), (2, 4, 6, 8)
"""An outbreak's expected cases, in standard deviations of the baseline."""
_DELAY_SD = 0.5
WEEKLY_SHARES = np.diff(lognorm.cdf(np.arange(WATCHED + 1), _DELAY_SD))
"""Of an outbreak's cases, in each watched week."""


@dataclass(frozen=True)
class Case:
    """log mean = log(level) + slope t + two yearly harmonics, and variance = dispersion mean."""

    name: str
    level: float
    slope: float
    amplitudes: tuple[float, float]
    dispersion: float
    past_outbreaks: bool

    def baseline(self, mean):
        return nbinom(mean / (self.dispersion - 1), 1 / self.dispersion)

    def draw(self, replication):
        """The true means and the counts, with no outbreak in the watched weeks."""
        rng = np.random.default_rng([zlib.crc32(self.name.encode()), replication])
        weeks = np.arange(HISTORY + WATCHED)
        angle = 2 * np.pi * (weeks / 52 + rng.random())
        season = self.amplitudes[0] * np.cos(angle) + self.amplitudes[1] * np.sin(2 * angle)
        mean = self.level * np.exp(self.slope * weeks + season)
        counts = rng.negative_binomial(mean / (self.dispersion - 1), 1 / self.dispersion)
        spread = np.sqrt(self.dispersion * mean)
        for size in PAST_SIZES if self.past_outbreaks else ():
            start = rng.integers(52, HISTORY - 8)
            counts += _outbreak(rng, start, size * spread[start])
        return mean, counts


def _outbreak(rng, start, expected_cases):
    """A Poisson number of cases, each a lognormal number of weeks after the start."""
    delays = rng.lognormal(0, _DELAY_SD, rng.poisson(expected_cases)).astype(int)
    return np.bincount(start + delays, minlength=HISTORY + WATCHED)[: HISTORY + WATCHED]


CASES = [
    Case(*baseline, past_outbreaks)
    for baseline in (
        ("seasonal", 12.0, 0.0, (0.7, 0.25), 2.0),
        ("trending", 5.0, 0.004, (0.2, 0.0), 1.5),
        ("sparse", 0.4, 0.0, (0.3, 0.0), 1.2),
    )
    for past_outbreaks in (False, True)
]
