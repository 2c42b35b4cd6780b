"""Sums over the whole one-step forecasts of a series: a proper score, and expected frequencies."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.pmfs import score_rows


class Block(NamedTuple):
    """The one-step pmfs of some times. Times with the same past share a row."""

    times: Ints
    row_of_time: Ints
    start: int
    """The count that the first column stands for."""
    rows: Floats


class Tally(NamedTuple):
    ranked_probability: float
    """The mean ranked probability score. It means nothing if the rows stop short of their tails."""
    expected: Floats
    """How many values the forecasts expect at each count up to the largest observed."""


def tally(blocks: Iterable[Block], values: Floats, largest: int) -> Tally:
    total, n, expected = 0.0, 0, np.zeros(largest + 1)
    for times, row_of_time, start, rows in blocks:
        offsets, scratch = values[times].astype(np.int64) - start, np.empty(rows.shape[1] + 1)
        rows = np.ascontiguousarray(rows)
        total += score_rows(rows, row_of_time, offsets, expected[start:], scratch)
        n += len(times)
    return Tally(max(float(total), 0.0) / max(n, 1), np.maximum(expected, 0.0))
