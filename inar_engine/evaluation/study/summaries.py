"""A study's replications as sums that any number of workers can share, and their summaries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats, finite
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
    minimum: float | None
    lower_quartile: float | None
    upper_quartile: float | None
    maximum: float | None
    """With the median, the five numbers of a box plot. One that is infinite is None."""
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
    estimates: tuple[float | None, ...] | None
    """On request, one for each replication: None if its fit failed, or if it is infinite."""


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
    """The estimates that are kept for quartiles: a row for each replication."""
    first_failure: str | None

    @classmethod
    def of(cls, records: Floats, truth: Floats, n_kept: int, first_failure: str | None) -> "Tally":
        """From a row of records for each replication, keeping the first `n_kept` estimates."""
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
        """The tally of two runs of replications, one after the other."""
        return cls(
            condense(np.vstack([earlier.sums, later.sums])),
            np.vstack([earlier.sample, later.sample]) if len(later.sample) else earlier.sample,
            earlier.first_failure or later.first_failure,
        )

    def with_blank(self, position: int) -> "Tally":
        """With one more quantity at this position, of which there is no estimate."""
        at = [KL + _N_TERMS * (1 + position)] * _N_TERMS
        sums, sample = np.insert(self.sums, at, 0, 1), np.insert(self.sample, position, np.nan, 1)
        return Tally(sums, sample, self.first_failure)

    def count(self, column: int) -> int:
        """How many replications have the flag in this column, such as SUCCEEDED."""
        return int(self.sums[0, column])

    def kl(self) -> KlSummary | None:
        """None if no fit had a known margin."""
        n, total, squares, n_infinite, _ = self._terms()[0]
        if not n + n_infinite:
            return None
        mean = total / n if n else None
        return KlSummary(mean, _sd(n, total, squares), int(n), int(n_infinite))

    def accuracies(self, truth: Sequence[float | None], with_estimates: bool) -> list[Accuracy]:
        """One for each quantity, given its true value."""
        columns = zip(truth, self._terms()[1:], self.sample.T, strict=True)
        return [_accuracy(*column, with_estimates) for column in columns]

    def _terms(self) -> list[list[float]]:
        terms: list[list[float]] = self.sums[0, KL:].reshape(-1, _N_TERMS).tolist()
        return terms


def _terms(errors: Floats, hits: Floats, tries: Floats) -> Floats:
    counted = np.abs(errors) < _LARGEST
    errors = np.where(counted, errors, 0.0)
    return np.stack([counted, errors, errors**2, hits, tries], axis=2).reshape(len(errors), -1)


def _sd(n: float, total: float, squares: float) -> float | None:
    return math.sqrt(max(squares - total**2 / n, 0) / (n - 1)) if n > 1 else None


def _five_numbers(sample: Floats) -> list[float | None]:
    # Infinite estimates keep their rank, and spoil only the quantiles that they enter.
    ranked = sample[~np.isnan(sample)].clip(-1e300, 1e300)
    found = np.quantile(ranked, (0, 0.25, 0.5, 0.75, 1)) if len(ranked) else np.full(5, np.nan)
    return [value if abs(value) < _LARGEST else None for value in found.tolist()]


def _accuracy(
    true: float | None, terms: list[float], sample: Floats, with_estimates: bool
) -> Accuracy:
    n, total, squares, covered, n_intervals = terms
    sd, known = _sd(n, total, squares), true is not None
    minimum, lower_quartile, median, upper_quartile, maximum = _five_numbers(sample)
    return Accuracy(
        true=true,
        mean=(true or 0.0) + total / n if n else None,
        median=median,
        minimum=minimum,
        lower_quartile=lower_quartile,
        upper_quartile=upper_quartile,
        maximum=maximum,
        bias=total / n if n and known else None,
        mse=squares / n if n and known else None,
        coverage=covered / n_intervals if n_intervals and known else None,
        mc_error=None if sd is None else sd / math.sqrt(n),
        n=int(n),
        n_intervals=int(n_intervals),
        estimates=tuple(map(finite, sample.tolist())) if with_estimates else None,
    )
