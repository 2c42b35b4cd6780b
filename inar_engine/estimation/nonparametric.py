"""Maximum likelihood with the innovation's whole pmf free.

At a given thinning the likelihood is concave in the pmf, and Wang's (2007) constrained Newton
method finds its maximum, zeros included, in a few steps. That profile is scanned over rho, where
it can have several peaks, and the highest few are climbed.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.catalogue.empirical import MOST_COUNTS
from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.estimation.maximum_likelihood import Optimum
from inar_engine.kernel.layout import AFTER, BEFORE, EQUAL, GAP, WEIGHT
from inar_engine.kernel.likelihood import log_terms
from inar_engine.kernel.newton import ON_EDGE
from inar_engine.kernel.parameter_space import box_of, place
from inar_engine.model.model import Model
from inar_engine.process.likelihood.transitions import TransitionCounts

_SCANNED = np.linspace(0.0, 0.96, 25)
_CLIMBS, _MOST_NEWTON_STEPS = 3, 200
# How far the log-likelihood may still be from its maximum over the pmf.
_GAP = 1e-7


def check(sample: Sample) -> None:
    if sample.largest >= MOST_COUNTS:
        raise InputError(
            f"a nonparametric innovation serves counts below {MOST_COUNTS}, and the largest is "
            f"{sample.largest}: name a distribution, such as negative_binomial",
            "model",
            "innovation",
        )


def maximum(
    model: Model, sample: Sample, data: TransitionCounts
) -> tuple[Optimum, TransitionCounts]:
    """As `maximum_likelihood.maximum`, for a model with a probability for each count."""
    adjacent = data.terms[data.terms[:, GAP] == 1]
    bridges = len(adjacent) < len(data.terms)
    # Terms across gaps are dear, so they join in once the others have found the peak.
    quick = (
        replace(data, terms=adjacent) if bridges and 2 * len(adjacent) > len(data.terms) else data
    )
    profile = _Profile(model, quick)
    best = max(map(profile.climb, profile.peaks()), key=lambda found: found.value)
    if quick is not data:
        best = _Profile(model, data).climb(best.theta)
    while (wider := data.widened(best.theta)) and wider.within_budget:
        data = wider
        best = _Profile(model, data).climb(best.theta)
    return best, data


class _Profile:
    """The likelihood at its best pmf, as a function of the thinning's free parameters."""

    def __init__(self, model: Model, data: TransitionCounts) -> None:
        self.model, self.data, self.first = model, data, model.arrivals_from
        self.size = len(model.names) - self.first
        self.axes = model.axes[model.axes["index"] < self.first]
        self.box, self.weights = box_of(self.axes), data.terms[:, WEIGHT].astype(float)
        self.pmf = np.full(self.size, 1 / self.size)
        self.n_adjacent = int(np.count_nonzero(data.terms[:, GAP] == 1))
        self.splits, self.cells = _splits(data.terms[: self.n_adjacent], len(model.lags))

    def peaks(self) -> list[Floats]:
        scanned = [[(self.best(theta)[0], theta) for theta in line] for line in self._lines()]
        peaks = [
            line[k]
            for line in scanned
            for k in range(len(line))
            if line[k][0] >= max(value for value, _ in line[max(k - 1, 0) : k + 2]) > -math.inf
        ]
        if not peaks:
            raise ComputationError("the series cannot occur at any values of the free parameters")
        return [theta for _, theta in sorted(peaks, key=lambda peak: -peak[0])[:_CLIMBS]]

    def _lines(self) -> Iterator[list[Floats]]:
        """Thetas along rising persistence, for each guess at the thinning's own parameters."""
        model, thinning = self.model, self.model.family.thinning
        p, point = len(model.lags), np.empty(len(self.axes))
        guesses = dict.fromkeys([(0.0,) * len(thinning.parameters), *thinning.guesses])
        shares = [np.full(p, 1 / p), *(np.eye(p) if p > 1 else ())]
        rho_is_free = any(model.names[k] in model.free for k in model.rho_positions)
        for own, share in itertools.product(guesses, shares):
            line = []
            for rho in _SCANNED if rho_is_free else _SCANNED[:1]:
                lags = [*share, *[rho] * p] if model.n_weights else rho * share
                theta = model.vector(model.values(np.array([*lags, *own, *self.pmf])))
                place(self.axes, self.box, point, theta, True)
                line.append(theta)
            yield line

    def climb(self, theta: Floats) -> Optimum:
        from scipy.optimize import minimize  # slow to import, and wanted by nothing else

        point, box = np.empty(len(self.axes)), self.box
        place(self.axes, box, point, theta, True)
        self.pmf, settled = theta[self.first :].copy(), True
        if (box[0] < box[1]).any():
            found = minimize(
                self._cost,
                point,
                (theta,),
                "L-BFGS-B",
                jac=True,
                bounds=box.T.tolist(),
                options={"ftol": 1e-12, "gtol": 1e-7, "maxiter": 100},
            )
            point = found.x
            pull = np.clip(point - found.jac, box[0], box[1]) - point
            settled = bool(np.abs(pull).max() < 1e-3)
        place(self.axes, box, point, theta, False)
        value, converged = self.best(theta)
        status = np.zeros(len(theta), np.int64)
        on_edge = (box[0] < box[1]) & ((point <= box[0]) | (point >= box[1]))
        status[self.axes["index"][on_edge]] = ON_EDGE
        status[self.first :][np.isin(self.pmf, (0.0, 1.0))] = ON_EDGE
        return Optimum(theta, value, converged and settled, status, np.zeros((len(theta),) * 2))

    def _cost(self, point: Floats, theta: Floats) -> tuple[float, Floats]:
        """Per value. The profile's slope is the likelihood's, with the best pmf held."""
        n, box = self.weights.sum(), self.box
        place(self.axes, box, point, theta, False)
        value, slopes = self.best(theta)[0], np.zeros(len(point))
        if math.isinf(value):
            return 1e6, slopes
        for k in np.flatnonzero(box[0] < box[1]):
            ends, values = np.clip(point[k] + np.array([-1e-6, 1e-6]), *box[:, k]), []
            for end in ends:
                place(
                    self.axes, box, np.where(np.arange(len(point)) == k, end, point), theta, False
                )
                values.append(max(self.weights @ self.data.log_terms(theta), value - 1e3))
            slopes[k] = (values[1] - values[0]) / (ends[1] - ends[0])
        return -value / n, -slopes / n

    def best(self, theta: Floats) -> tuple[float, bool]:
        """Write the best pmf into theta; return the log-likelihood, and whether it is the best."""
        from scipy.optimize import nnls

        weights, pmf, n = self.weights, theta[self.first :], self.weights.sum()
        pmf[:] = np.arange(self.size) == 0
        logs = np.full((self.n_adjacent, self.size), -np.inf)
        if self.n_adjacent:
            logs[self.cells] = log_terms(theta, self.model.layout, self.splits, EQUAL)
        peaks = logs.max(axis=1)
        if np.isinf(peaks).any():
            pmf[:] = self.pmf
            return -math.inf, False
        given = np.exp(logs - peaks[:, None])
        bridged = replace(self.data, terms=self.data.terms[self.n_adjacent :])

        def logs_at(values: Floats) -> Floats:
            pmf[:] = values
            with np.errstate(divide="ignore"):
                direct = np.log(given @ values) + peaks
            return np.append(direct, bridged.log_terms(theta)) if len(bridged.terms) else direct

        # A little of every count, so that the last pmf leaves no value impossible.
        here = self.pmf if (given @ self.pmf > 1e-4).all() else 0.9 * self.pmf + 0.1 / self.size
        if np.isinf(logs := logs_at(here)).any():
            logs = logs_at(here := 0.9 * here + 0.1 / self.size)
        gap = math.inf
        for _ in range(_MOST_NEWTON_STEPS if np.isfinite(logs).all() else 0):
            # How each term's probability changes, relatively, on the way to each point mass.
            scores = given / (given @ here)[:, None] - 1
            if len(bridged.terms):
                nudged = [logs_at(here + 1e-7 * (mass - here)) for mass in np.eye(self.size)]
                across = np.expm1(np.minimum(np.array(nudged) - logs, 30.0)) / 1e-7
                scores = np.vstack([scores, across.T[self.n_adjacent :]])
            if (gap := float((weights @ scores).max())) < _GAP:
                break
            system = np.vstack([np.sqrt(weights / n)[:, None] * (scores - 1), np.ones(self.size)])
            aim = nnls(system, np.eye(1, len(system), len(weights))[0], maxiter=50 * self.size)[0]
            aim /= aim.sum()
            for share in 0.5 ** np.arange(20):
                trial = logs_at((1 - share) * here + share * aim)
                if weights @ (trial - logs) > 1e-12:
                    here, logs = (1 - share) * here + share * aim, trial
                    break
            else:
                break
        pmf[:] = self.pmf = here
        return float(weights @ logs), gap < 1e-4 * n


def _splits(terms: Ints, n_lags: int) -> tuple[Ints, tuple[Ints, Ints]]:
    """A term for each way to split a value into survivors and arrivals, with (term, arrivals)."""
    sizes = terms[:, AFTER] + 1
    rows = np.repeat(np.arange(len(terms)), sizes)
    arrivals = np.arange(len(rows)) - np.repeat(sizes.cumsum() - sizes, sizes)
    splits = terms[rows]
    splits[:, AFTER] -= arrivals
    if n_lags > 1:
        splits[:, BEFORE + n_lags :] = splits[:, BEFORE : BEFORE + n_lags].argsort(axis=0)
    return splits, (rows, arrivals)
