"""Tables of the dynamic model's pmfs, and their moments."""

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic import tables
from inar_engine.kernel.dynamic.mixtures import N_PARTS
from inar_engine.process.forecast.summary import LONGEST_PMF
from inar_engine.process.pmf import Pmf

# Every count of a pmf that is short enough to be reported is computed for itself.
_DENSE = 2 * LONGEST_PMF


class Table:
    """One mixture at a time, as its knots."""

    def __init__(self) -> None:
        self._knots = np.empty((3, _DENSE + tables.MOST_SPARSE_KNOTS))
        self._terms, self._n = np.empty(N_PARTS), 0

    def fill(self, parts: Floats, settings: Floats, *, dense: bool) -> None:
        """Take another mixture. With `dense`, nothing is interpolated in a short table."""
        self._n = tables.tabulate(parts, settings, _DENSE * dense, self._knots, self._terms)
        self.start = int(self._knots[tables.COUNT, 0])
        self.stop = int(self._knots[tables.COUNT, self._n - 1]) + 1

    @property
    def is_exact(self) -> bool:
        """Whether nothing is interpolated."""
        return self.stop - self.start == self._n

    def quantiles(self, levels: Floats) -> list[int]:
        """At ascending levels."""
        found = np.empty(len(levels))
        tables.find_quantiles(self._knots, self._n, levels, found)
        return list(map(int, found.tolist()))

    def mode(self) -> int:
        """The likeliest of the knots."""
        return int(self._knots[tables.COUNT, self._knots[tables.HEIGHT, : self._n].argmax()])

    def tails(self, count: int) -> tuple[float, float]:
        """P(X < count) and P(X > count), each summed for itself."""
        if not self.start <= count < self.stop:
            return float(count >= self.stop), float(count < self.start)
        counts, masses = self._knots[tables.COUNT, : self._n], self._knots[tables.MASS, : self._n]
        k = int(counts.searchsorted(count, "right")) - 1
        start = int(counts[k])
        near = self.pmf(start, int(counts[k + 1]) if k + 1 < self._n else self.stop).values
        below = masses[:k].sum() + near[: count - start].sum()
        return float(below), float(masses[k + 1 :].sum() + near[count - start + 1 :].sum())

    def pmf(self, start: int, stop: int) -> Pmf:
        """The probabilities of these counts."""
        return Pmf(start, tables.spread_out(self._knots, self._n, start, stop))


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
