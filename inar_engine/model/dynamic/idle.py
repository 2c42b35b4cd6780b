"""Runs of zeros in which nothing was being counted: before a launch, or during a closure."""

import math

import numpy as np

from inar_engine.arrays import Floats

# A run is idle if the chance of one so long, anywhere among the other values, is under this.
_CHANCE = 1e-3
# Before a launch, the share of zeros counts as at most 0.7 and at least this, as zeros cluster.
_FEWEST_ZEROS = 0.3
_LAUNCH_LOG_ODDS = 12.0
# A closure is abrupt: the mean of the values on each side of it is at least this.
_BUSY = 4.0
_SHORTEST, _SIDE = 3, 4
_MOST_CLOSURES = 50


def idle_runs(values: Floats, periods: tuple[float, ...], day: float) -> list[range]:
    """The slots of each run that the rest of the series cannot account for, in order.

    A run that ends the series is never one: nothing shows that counting will resume. Nor is one
    that recurs with a season. `day` is the period that is a day, or 0.
    """
    if not (values == 0).any():
        return []
    times = np.flatnonzero(~np.isnan(values))
    seen = values[times]
    positives = np.flatnonzero(seen > 0)
    if not len(positives):
        return []
    lengths = np.diff(positives, append=len(seen)) - 1
    found = []
    first, zero_share = int(positives[0]), 1 - len(positives) / (len(seen) - positives[0])
    log_odds = first * -math.log(max(zero_share, _FEWEST_ZEROS))
    if log_odds > _LAUNCH_LOG_ODDS and first > 2 * lengths.max() and first >= day:
        found.append(range(int(times[first])))
    side = max(_SIDE, round(day))
    long_enough = np.flatnonzero(lengths[:-1] >= max(_SHORTEST, day))
    if len(long_enough) and seen.max() >= _BUSY:
        sums = np.concatenate(([0.0], seen.cumsum()))
        starts, stops = positives[long_enough] + 1, positives[long_enough + 1]
        before = sums[starts] - sums[np.maximum(starts - side, 0)]
        after = sums[np.minimum(stops + side, len(seen))] - sums[stops]
        busy = np.flatnonzero(np.minimum(before, after) >= _BUSY * side)
        for k in busy[np.argsort((starts - stops)[busy], kind="stable")][:_MOST_CLOSURES].tolist():
            run, length = range(times[starts[k]], times[stops[k] - 1] + 1), stops[k] - starts[k]
            is_abrupt = min(seen[starts[k] - 1], seen[stops[k]]) >= _BUSY / 2 or day
            if is_abrupt and _is_unlikely(length, lengths, len(positives)):
                found += [] if _recurs(values, run, periods) else [run]
    return sorted(found, key=lambda run: run.start)


def _is_unlikely(length: int, lengths: np.ndarray, n_positive: int) -> bool:
    """Whether zeros as common as those of the shorter runs would seldom make so long a one."""
    zeros = int(lengths[2 * lengths <= length].sum()) + 1
    size = zeros + n_positive
    is_rare = np.count_nonzero(2 * lengths > length) <= 2 + size / (20 * length)
    return bool(is_rare and math.log(size) + length * math.log(zeros / size) < math.log(_CHANCE))


def _recurs(values: Floats, run: range, periods: tuple[float, ...]) -> bool:
    for period in (period for period in periods if period > len(run)):
        starts = [run.start + round(k * period) for k in (-2, -1, 1, 2)]
        others = np.concatenate([values[max(s, 0) : max(s + len(run), 0)] for s in starts])
        if np.count_nonzero(others == 0) > np.count_nonzero(others > 0):
            return True
    return False
