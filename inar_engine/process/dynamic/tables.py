"""Tables of the dynamic model's pmfs, and their moments."""

from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic import tables
from inar_engine.kernel.dynamic.knots import MOST_SPARSE_KNOTS
from inar_engine.kernel.dynamic.mixtures import N_PARTS
from inar_engine.process.forecast.summary import LONGEST_PMF, PMF_LEAVES_OUT

# Every count of a pmf that is short enough to be reported is computed for itself.
_DENSE = 2 * LONGEST_PMF
_USUAL_SIZE = 256


class Tables(NamedTuple):
    """Of some mixtures."""

    outlines: Ints
    """A row for each, in the columns of `kernel.dynamic.tables`."""
    values: Floats
    """The probabilities that were kept of each, end to end."""
    places: list[int]
    """The columns of the quantiles that were asked for, and then the median's."""


def tables_of(
    parts: Floats,
    settings: Floats,
    levels: tuple[float, ...] = (),
    *,
    most: int = 0,
    dense: Bools | bool = False,
    capacities: Floats | None = None,
) -> Tables:
    """Tabulate mixtures.

    Parameters
    ----------
    parts, settings
        The mixtures, and the filter's settings.
    levels
        The probabilities of the quantiles.
    most
        How many probabilities to keep of each, about its median.
    dense
        Those in which nothing is interpolated, if they are short.
    capacities
        One for each, in place of that in the settings.
    """
    wanted = sorted({0.5, *levels})
    outlines = np.empty((len(parts), tables.QUANTILES + len(wanted)), np.int64)
    outlines[:, tables.CAPACITY] = settings[at.CAPACITY] if capacities is None else capacities
    outlines[:, tables.N_DENSE] = _DENSE * dense
    given = settings, np.array(wanted), wanted.index(0.5), most, PMF_LEAVES_OUT / 4
    work = np.empty((3, _DENSE + MOST_SPARSE_KNOTS)), np.empty(N_PARTS), np.empty(len(wanted))
    pieces, done, size = [], 0, min(most, _USUAL_SIZE)
    while True:
        values, rest = np.empty(size * (len(parts) - done)), outlines[done:]
        n = tables.outline_tables(parts[done:], *given, rest, work, values)
        pieces.append(values[: rest[:n, tables.SIZE].sum()])
        if (done := done + n) == len(parts):
            places = [tables.QUANTILES + wanted.index(level) for level in (*levels, 0.5)]
            return Tables(outlines, np.concatenate(pieces), places)
        size = min(2 * int(outlines[done, tables.SIZE]), most)


def moments(parts: Floats, settings: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of each mixture. Condensing adds about a sixth to a variance."""
    weights, means, spreads = parts.transpose(2, 0, 1)
    regularity, capacity = settings[at.REGULARITY], settings[at.CAPACITY]
    if capacity:
        variances = means * (1 - means / capacity) * (1 + capacity * spreads) / (1 + spreads)
    else:
        variances = means / regularity + spreads * means**2
    if regularity > 1:
        variances += np.minimum((1 - regularity**-2) / 6, means * (1 - 1 / regularity))
    mean = (weights * means).sum(axis=1)
    return mean, (weights * (variances + (means - mean[:, None]) ** 2)).sum(axis=1)
