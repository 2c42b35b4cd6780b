"""A study's replications as sums that any number of workers can share, and their summaries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.exact_sums import condense

# The first columns of a record. An estimate and the ends of its interval follow for each quantity.
SUCCEEDED, AT_BOUNDARY, RANKED, SELECTED, KL, N_HEAD = range(6)
_N_TERMS = 5
_LARGEST = 1e140
"""Past this a value counts as infinite, since the sum of its squares could overflow."""


@dataclass(frozen=True, slots=True)
class Accuracy:
    """How the estimates of one quantity fall around its true value."""

    true: float | None
    mean: float | None
    median: float | None
    bias: float | None
    mse: float | None
    coverage: float | None
    """The share of the intervals that hold the true value."""
    mc_error: float | None
    """The Monte Carlo standard error of `mean` and `bias`."""
    n: int
    """Fits with a finite estimate, on which all but `coverage` rest."""
    n_intervals: int
    """Fits with an interval. An estimate on an edge, or a whole one, has none."""


@dataclass(frozen=True, slots=True)
class KlSummary:
    """The divergence from the true margin to the fitted one. Infinite ones are counted apart."""

    mean: float | None
    sd: float | None
    n: int
    """Finite ones. A fit whose margin has no exact form is in neither count."""
    n_infinite: int


@dataclass(frozen=True, slots=True)
class Tally:
    """What one estimator gave on some replications of one scenario."""

    sums: Floats
    """Rows whose columns add up exactly, so that no split of the work changes a digit."""
    sample: Floats
    """The estimates that are kept for medians: a row for each replication."""
    first_failure: str | None

    @classmethod
    def of(cls, records: Floats, truth: Floats, n_kept: int, first_failure: str | None) -> "Tally":
        kl = records[:, KL : KL + 1]
        estimate, lower, upper = (records[:, N_HEAD + offset :: 3] for offset in range(3))
        errors = np.where(np.abs(estimate) < _LARGEST, estimate - np.nan_to_num(truth), np.nan)
        # The divergence is tallied like an error, with "infinite" in the place of "covered".
        terms = _terms(
            np.hstack([kl, errors]),
            np.hstack([np.isinf(kl), (lower <= truth) & (truth <= upper)]),
            np.hstack([np.isinf(kl), lower <= upper]),
        )
        return cls(condense(np.hstack([records[:, :KL], terms])), estimate[:n_kept], first_failure)

    @classmethod
    def joined(cls, earlier: "Tally", later: "Tally") -> "Tally":
        return cls(
            condense(np.vstack([earlier.sums, later.sums])),
            np.vstack([earlier.sample, later.sample]) if len(later.sample) else earlier.sample,
            earlier.first_failure or later.first_failure,
        )

    def count(self, column: int) -> int:
        return int(self.sums[0, column])

    def kl(self) -> KlSummary | None:
        n, total, squares, n_infinite, _ = self._terms()[0]
        if not n + n_infinite:
            return None
        mean = total / n if n else None
        return KlSummary(mean, _sd(n, total, squares), int(n), int(n_infinite))

    def accuracies(self, truth: Sequence[float | None]) -> list[Accuracy]:
        columns = zip(truth, self._terms()[1:], self.sample.T, strict=True)
        return [_accuracy(*column) for column in columns]

    def _terms(self) -> list[list[float]]:
        terms: list[list[float]] = self.sums[0, KL:].reshape(-1, _N_TERMS).tolist()
        return terms


def _terms(errors: Floats, hits: Floats, tries: Floats) -> Floats:
    finite = np.abs(errors) < _LARGEST
    errors = np.where(finite, errors, 0.0)
    return np.stack([finite, errors, errors**2, hits, tries], axis=2).reshape(len(errors), -1)


def _sd(n: float, total: float, squares: float) -> float | None:
    return math.sqrt(max(squares - total**2 / n, 0) / (n - 1)) if n > 1 else None


def _accuracy(true: float | None, terms: list[float], sample: Floats) -> Accuracy:
    n, total, squares, covered, n_intervals = terms
    sample, sd, known = sample[~np.isnan(sample)], _sd(n, total, squares), true is not None
    median = float(np.median(sample)) if len(sample) else math.inf
    return Accuracy(
        true=true,
        mean=(true or 0.0) + total / n if n else None,
        median=median if math.isfinite(median) else None,
        bias=total / n if n and known else None,
        mse=squares / n if n and known else None,
        coverage=covered / n_intervals if n_intervals and known else None,
        mc_error=None if sd is None else sd / math.sqrt(n),
        n=int(n),
        n_intervals=int(n_intervals),
    )
