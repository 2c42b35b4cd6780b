"""Sums over the whole one-step forecasts of a series: a proper score, and expected frequencies."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints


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
        uses = np.bincount(row_of_time, minlength=len(rows))
        shown = expected[start : start + rows.shape[1]]
        shown += uses @ rows[:, : len(shown)]
        # Each count k adds (1 - F(k))², and below the observed value 2 F(k) - 1 more.
        above = 1 - rows.cumsum(axis=1)
        below = np.zeros((len(rows), rows.shape[1] + 1))
        np.cumsum(1 - 2 * above, axis=1, out=below[:, 1:])
        offsets = values[times].astype(np.int64) - start
        inside = np.minimum(np.maximum(offsets, 0), rows.shape[1])
        total += uses @ np.einsum("ij,ij->i", above, above)
        total += below[row_of_time, inside].sum() + np.abs(offsets - inside).sum()
        n += len(times)
    return Tally(max(float(total), 0.0) / max(n, 1), np.maximum(expected, 0.0))
