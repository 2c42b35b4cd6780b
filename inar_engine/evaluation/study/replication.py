"""One estimator's fits to the simulated series of one scenario, kept as rows of numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.sample import Sample, read
from inar_engine.data.seasons import periods_of
from inar_engine.errors import ComputationError, InarError, InputError
from inar_engine.estimation.estimates import Estimate
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.model_classes import BY_NAME
from inar_engine.evaluation.study.divergence import Divergence
from inar_engine.evaluation.study.summaries import (
    AT_BOUNDARY,
    KL,
    N_HEAD,
    RANKED,
    SELECTED,
    SUCCEEDED,
    Tally,
)
from inar_engine.kernel.newton import ON_EDGE
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import AUTO, ModelSpec
from inar_engine.process.base import Process
from inar_engine.selection.fitting import fit, fit_sample

Truths = Mapping[str, float | None]


def targets(model: ModelSpec, truth: Process) -> tuple[Truths, Truths]:
    """The true parameters and derived values that `model` estimates: none if it is another."""
    if model.name == AUTO or _form(model) != _form(truth.spec):
        return {}, {}
    return truth.parameters, {n: v for n, v in truth.derived().items() if n not in truth.states}


def _form(model: ModelSpec) -> tuple[object, ...]:
    """What two specs of the same model share, however each is written."""
    mean = periods_of(model.season), bool(model.drift)
    if model.name in BY_NAME:
        return model.name, model.trend, *mean
    still = resolve(replace(model, fixed={}, season=None, drift=None))
    return still.family.key, still.names, still.lags, *mean


class Recorder:
    """Fits one estimator to series after series, and keeps a row of numbers for each."""

    def __init__(
        self,
        model: ModelSpec,
        method: str,
        truth: Process,
        divergence: Divergence | None,
        confidence: float,
    ) -> None:
        self.method = method
        self.latest: Fit | None = None  # None too if the last fit failed.
        self._model, self._divergence, self._confidence = model, divergence, confidence
        self._parameters, self._derived = targets(model, truth)
        self._rows: list[list[float | None]] = []
        self._first_failure: str | None = None

    def record(self, sample: Sample) -> None:
        """Fit the next series. A refusal or a search that does not converge is a failure."""
        try:
            self.latest = found = fit_sample(self._model, sample, self.method)
            if not found.converged:
                raise ComputationError("the search did not converge")
            row = [*[0.0] * N_HEAD, *self._estimates(found)]
        except InarError as error:
            self.fail(error)
            return
        row[SUCCEEDED], row[AT_BOUNDARY] = True, ON_EDGE in found.status.tolist()
        row[KL] = self._divergence(found.process) if self._divergence else None
        self._rows.append(row)

    def fail(self, error: InarError) -> None:
        """Count the next series as a failure."""
        self.latest, self._first_failure = None, self._first_failure or str(error)
        n_unknown = 1 + 3 * (len(self._parameters) + len(self._derived))
        self._rows.append([*[0.0] * KL, *[None] * n_unknown])

    def rank(self, selected: bool) -> None:
        """Note whether the latest fit had the least AIC among its rivals."""
        self._rows[-1][RANKED], self._rows[-1][SELECTED] = True, selected

    def tally(self, n_kept: int) -> Tally:
        """The sums of all rows, with the first `n_kept` estimates."""
        truth = np.array([*self._parameters.values(), *self._derived.values()], dtype=float)
        return Tally.of(np.array(self._rows, dtype=float), truth, n_kept, self._first_failure)

    def _estimates(self, found: Fit) -> list[float | None]:
        if not self._parameters:
            return []
        own, derived = found.estimates(self._confidence), found.derived(self._confidence)
        estimates = [*map(own.get, self._parameters), *map(derived.get, self._derived)]
        return [number for estimate in estimates for number in _triple(estimate)]


def record_all(recorders: Sequence[Recorder], series: Ints) -> None:
    """Give a series to every recorder. They share the maxima of the models that they nest."""
    try:
        sample = read(series)._replace(peaks={})
    except InputError as error:  # a heavy tail can draw a count that no model takes
        for recorder in recorders:
            recorder.fail(error)
        return
    for recorder in recorders:
        recorder.record(sample)


def _triple(found: Estimate | None) -> tuple[float | None, ...]:
    if found is None:
        return None, None, None
    return math.inf if found.estimate is None else found.estimate, found.lower, found.upper


def award(rivals: Sequence[Recorder], series: Ints) -> None:
    """Mark which of the latest fits has the least AIC. A tie goes to the first."""
    fits = {rival: rival.latest for rival in rivals if rival.latest}
    if fits:
        longest = max(map(_longest_lag, fits.values()))
        winner = min(fits, key=lambda rival: _aic(fits[rival], series, longest))
        for rival in rivals:
            rival.rank(selected=rival is winner)


def _longest_lag(found: Fit) -> int:
    return max(found.model.lags or (1,))


def _aic(found: Fit, series: Ints, longest_lag: int) -> float:
    """On the observations that the rival with the longest lag can score."""
    if spare := longest_lag - _longest_lag(found):
        try:
            return fit(series[spare:], found.model, found.method).aic
        except InarError:
            return math.inf
    return found.aic
