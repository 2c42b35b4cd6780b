"""Seasons: the logarithm of the factor is a sum of waves, whose phase is 0 at the first slot."""

import functools
import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.errors import InputError

MOST_HARMONICS = 12
_BLOCK, _LONGEST_AVERAGE = 1024, 8192


class Wave(NamedTuple):
    period: float
    harmonic: int
    is_sine: bool

    @property
    def name(self) -> str:
        return f"season_{self.period:g}_{'sin' if self.is_sine else 'cos'}_{self.harmonic}"


def periods_of(season: object) -> tuple[float, ...]:
    """A model's `season` as ascending periods."""
    listed = season if isinstance(season, tuple) else () if season is None else (season,)
    if not all(isinstance(p, numbers.Real) and 2 <= float(p) <= 1e9 for p in listed):
        raise InputError("a season's period is a number of steps, from 2 to 1e9", "model", "season")
    periods = sorted(map(float, listed))
    if len({f"{period:g}" for period in periods}) < len(periods):
        raise InputError("the periods of the seasons must differ", "model", "season")
    return tuple(periods)


@dataclass(frozen=True)
class Season:
    periods: tuple[float, ...]

    @cached_property
    def waves(self) -> tuple[Wave, ...]:
        """A frequency that two periods share belongs to the shorter."""
        found: list[Wave] = []
        for period in self.periods:
            taken = [wave.harmonic / wave.period for wave in found]
            for harmonic in range(1, min(int(period / 2), MOST_HARMONICS) + 1):
                if not any(math.isclose(harmonic / period, other) for other in taken):
                    sines = (False, True) if 2 * harmonic < period else (False,)
                    found += [Wave(period, harmonic, is_sine) for is_sine in sines]
        return tuple(found)

    def design(self, first: int, stop: int) -> Floats:
        """Each wave, one a row, at the times from `first` to `stop` - 1."""
        blocks = [_block(self, k) for k in range(first // _BLOCK, (stop - 1) // _BLOCK + 1)]
        joined = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)
        return joined[:, first % _BLOCK :][:, : stop - first]

    def logs(self, amplitudes: Floats, first: int, stop: int) -> Floats:
        logs = np.zeros(stop - first)
        for low in range(first, stop, 8 * _BLOCK) if self.periods else ():
            high = min(low + 8 * _BLOCK, stop)
            logs[low - first : high - first] = amplitudes @ self.design(low, high)
        return logs

    def average(self, amplitudes: Floats) -> float:
        """The mean factor in the long run."""
        return float(np.exp(amplitudes @ self._cycle).mean()) if self.periods else 1.0

    @cached_property
    def _cycle(self) -> Floats:
        if all(period.is_integer() for period in self.periods):
            length = math.lcm(*map(int, self.periods))
            if length <= _LONGEST_AVERAGE:
                return self.design(0, length)
        # Whole cycles of the longest period, at evenly spread times.
        cycles = max(_LONGEST_AVERAGE // self.periods[-1], 1)
        return _waves_at(self, np.linspace(0, cycles * self.periods[-1], 8191, endpoint=False))


def _waves_at(season: Season, times: Floats) -> Floats:
    period, harmonic, is_sine = np.array(season.waves, dtype=float).reshape(-1, 3).T[:, :, None]
    return np.asarray(np.cos(2 * np.pi * (times % period * harmonic / period - is_sine / 4)))


@functools.lru_cache(maxsize=32)
def _block(season: Season, index: int) -> Floats:
    return _waves_at(season, np.arange(index * _BLOCK, (index + 1) * _BLOCK, dtype=float))
