"""A negative binomial regression that past outbreaks do not pull up."""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from inar_engine.arrays import Floats, Ints
from inar_engine.errors import ComputationError
from inar_engine.evaluation.baseline import episodes
from inar_engine.evaluation.baseline.design import Design
from inar_engine.evaluation.baseline.dispersion import Dispersion, log_pmf
from inar_engine.evaluation.baseline.prediction import Prediction

# Rounds before any value is down-weighted, so that a lasting change is first taken as a level.
_PLAIN_ROUNDS, _MOST_ROUNDS = 3, 60
# In those rounds, counts are capped at a multiple of this quantile of the positive ones.
_CAP_FACTOR, _CAP_QUANTILE = 4, 0.9
# Until this round, correlation does not excuse a run: the outbreaks themselves may be its cause.
_UNTEMPERED_ROUNDS = 6
# It has settled when a round moves the estimates by less than this share of their noise.
_TOLERANCE = 0.1
# A block's first guess at its variance counts for this many coefficients.
_PRIOR_COEFFICIENTS = 0.25
# The coefficients are Student's t, so that one step in the level does not loosen all of it.
_DEGREES_OF_FREEDOM = 3.0
# Real counts have heavier tails than the negative binomial. For this share of slots, the variance
# beyond Poisson is taken as larger, which holds false alerts near alpha on lognormal noise.
# The share grows with the squared correlation, since slow swings are partly taken for outbreaks.
_WIDE_SHARE, _WIDE_SHARE_A_CORRELATION, _WIDE_FACTOR = 0.1, 1.2, 2.5
# Jeffreys's prior on the level, which keeps the mean of a history of zeros above zero.
_PRIOR_COUNT = 0.5
_MOST_CORRELATION, _LARGEST_STEP, _LOG_MEANS = 0.8, 2.0, (-20.0, 40.0)


class Baseline:
    """A regression of counts on a design, with outbreaks and outages as hidden states.

    Each round takes one step for each unknown: Fisher scoring for the coefficients, MacKay's (1992)
    update for their prior variances, a grid for the dispersion, and EM for the hidden states.

    Parameters
    ----------
    values
        The history, with NaN where a value is missing.
    design
        It starts with the history, and runs on over the slots to be predicted.

    Attributes
    ----------
    episodes
        The chance that each value of the history lies in an outbreak (row 0) and in an outage.
    converged
        Whether the rounds settled.
    """

    def __init__(self, values: Floats, design: Design) -> None:
        seen = np.flatnonzero(~np.isnan(values))
        self._design = design
        self._counts, self._offset = _capped(values[seen]), design.offset[seen]
        self._rows = np.ascontiguousarray(design.rows[:, seen])
        self._variances = design.variances
        self._scales = np.ones(len(design.rows))
        self._weights = np.ones(len(seen))
        self._correlation = 0.0
        self._start()
        chances, rates = np.zeros((2, len(seen))), episodes.FIRST_RATES
        self.converged = False
        for number in range(_MOST_ROUNDS):
            if number >= _PLAIN_ROUNDS:
                self._counts = values[seen]
                # A run of high values is no surprise where the residuals are correlated.
                temper = 1 - self._correlation if number >= _UNTEMPERED_ROUNDS else 1
                chances, rates = episodes.smooth(temper * self._evidence(), rates)
                self._weights = np.maximum(1 - chances.sum(axis=0), 1e-12)
            moved = self._round()
            if number >= _UNTEMPERED_ROUNDS and moved < _TOLERANCE:
                self.converged = True
                break
        self.episodes = np.zeros((2, len(values)))
        self.episodes[:, seen] = chances

    def factors(self) -> Floats:
        """What seasons, covariates and exposure multiply the level by, at each slot."""
        design = self._design
        effects = self._coefficients[design.n_level :] @ design.rows[design.n_level :]
        return _mean(design.offset + effects)

    def step_score(self) -> float:
        """The design's first step in the level, in its standard errors."""
        return float(self._coefficients[1] / math.sqrt(self._covariance[1, 1]))

    def predict(self, slots: Ints) -> Prediction:
        """The distribution at these slots of the design, allowing for what was estimated."""
        rows = self._design.rows[:, slots]
        mean = _mean(self._design.offset[slots] + self._coefficients @ rows)
        # The mean is taken as gamma distributed, which it is exactly for a constant Poisson level.
        relative_variance = np.einsum("it,it->t", rows, self._covariance @ rows)
        usual = self._dispersion.excesses(mean).reshape(-1, len(mean))
        dispersions = 1 + np.vstack([usual, _WIDE_FACTOR * usual])
        # The coefficients' variance is in proportion to the dispersion.
        relative_variance = relative_variance * dispersions / (1 + self._dispersion.excess(mean))
        excesses = dispersions - 1 + mean * relative_variance
        wide = _WIDE_SHARE + _WIDE_SHARE_A_CORRELATION * self._correlation**2
        weights = np.outer([1 - wide, wide], self._dispersion.weights).ravel()
        kept = weights > 1e-9
        return Prediction(mean, excesses[kept], weights[kept] / weights[kept].sum())

    def _start(self) -> None:
        counts = self._counts
        level = (counts.sum() + _PRIOR_COUNT) / np.exp(self._offset).sum()
        self._coefficients = np.zeros(len(self._rows))
        self._coefficients[0] = math.log(level)
        self._mean = _mean(self._offset + math.log(level))
        # Differences leave out most of what a season or a trend adds to the variance.
        errors = (counts - self._mean) / np.sqrt(self._mean)
        rough = float(np.mean(np.diff(errors) ** 2)) / 2
        self._dispersion = Dispersion.around(float(self._mean.mean()), math.log1p(rough), 0.4)

    def _round(self) -> float:
        """Update every estimate. Returns how far they moved, in standard errors."""
        moved, n_fitted = self._update_coefficients()
        before, r = self._dispersion, self._correlation
        temper = (1 - r * r) / (1 + r * r)
        self._dispersion = before.updated(self._counts, self._mean, self._weights, n_fitted, temper)
        step = self._dispersion.logs[1] - self._dispersion.logs[0]
        errors = self._weights * (self._counts - self._mean) / np.sqrt(self._variance())
        correlation = float(errors[1:] @ errors[:-1]) / max(float(errors @ errors), 1e-300)
        self._correlation = min(max(correlation, 0.0), _MOST_CORRELATION)
        return max(moved, abs(self._dispersion.centre - before.centre) / step)

    def _update_coefficients(self) -> tuple[float, float]:
        """Returns how far the log means moved, and the effective number of coefficients."""
        design, r = self._design, self._correlation
        # Correlated values say less of a slowly moving mean than independent ones would.
        weights = self._weights * (1 - r) / (1 + r) / (1 + self._dispersion.excess(self._mean))
        precisions = self._scales / self._variances[design.block]
        scaled = self._rows * np.sqrt(weights * self._mean)
        information = scaled @ scaled.T
        counts = self._counts + _PRIOR_COUNT / len(self._counts)
        score = self._rows @ (weights * (counts - self._mean)) - precisions * self._coefficients
        self._covariance = _inverse(information + np.diag(precisions))
        step = self._covariance @ score
        step /= max(float(np.abs(step @ self._rows).max()) / _LARGEST_STEP, 1.0)
        self._coefficients = self._coefficients + step
        self._mean = _mean(self._offset + self._coefficients @ self._rows)

        determined = 1 - precisions * self._covariance.diagonal()
        squares = np.bincount(design.block, self._scales * self._coefficients**2)
        learnt = (squares + _PRIOR_COEFFICIENTS * design.variances) / (
            np.bincount(design.block, determined) + _PRIOR_COEFFICIENTS
        )
        self._variances = np.where(design.learnt, learnt, design.variances)
        sizes = (self._coefficients**2 + self._covariance.diagonal()) / self._variances[
            design.block
        ]
        scales = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + sizes)
        self._scales = np.where(design.learnt[design.block], scales, 1.0)
        n_fitted = float(determined.sum())
        return math.sqrt(max(float(step @ information @ step), 0.0) / n_fitted), n_fitted

    def _variance(self) -> Floats:
        return self._mean * (1 + self._dispersion.excess(self._mean))

    def _evidence(self) -> Floats:
        usual = log_pmf(self._counts, self._mean, self._dispersion.excess(self._mean))
        return episodes.log_ratios(self._counts, self._mean, self._variance(), usual)


def _capped(counts: Floats) -> Floats:
    """For the plain rounds, in which one wild count would hide behind the dispersion it causes."""
    positive = np.sort(counts[counts > 0])
    if not len(positive):
        return counts
    usual = float(positive[int(_CAP_QUANTILE * (len(positive) - 1))])
    return np.minimum(counts, _CAP_FACTOR * (usual + 1))


def _mean(logs: Floats) -> Floats:
    return np.exp(np.clip(logs, *_LOG_MEANS))


def _inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix."""
    factor, failed = dpotrf(matrix + np.diag(1e-13 * matrix.diagonal()))
    if failed:
        raise ComputationError("no baseline could be fitted to this series")
    upper = np.asarray(dpotri(factor)[0])
    return np.asarray(upper + np.triu(upper, 1).T)
