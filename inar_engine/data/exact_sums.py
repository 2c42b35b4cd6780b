"""Sums that come out the same however their terms are ordered or shared among workers."""

import math
from collections.abc import Iterable

import numpy as np

from inar_engine.arrays import Floats


def condense(rows: Floats) -> Floats:
    """A few rows whose columns add up to exactly what those of `rows` do. All must be finite.

    The first row is the rounded sum, and each further row is what rounding left over.
    """
    columns = [_expansion(column) for column in rows.T.tolist()]
    depth = max(map(len, columns))
    return np.array([column + [0.0] * (depth - len(column)) for column in columns]).T


def add_up(blocks: Iterable[Floats]) -> Floats:
    """The correctly rounded sum of each column over one or more blocks, read one at a time."""
    running: Floats | None = None
    for block in blocks:
        running = condense(block if running is None else np.vstack([running, block]))
    if running is None:
        raise ValueError("There is nothing to add up.")
    total: Floats = running[0]
    return total


def _expansion(terms: list[float]) -> list[float]:
    parts: list[float] = []
    while rest := math.fsum(terms):
        parts.append(rest)
        terms.append(-rest)
    return parts or [0.0]
