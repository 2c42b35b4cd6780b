"""The fits that `auto` has tried, ranked on the same observations."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from inar_engine.data.sample import Covariates, Sample
from inar_engine.errors import InarError
from inar_engine.estimation import inar, model_classes
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.regression import design as problem
from inar_engine.model.moving import with_baseline
from inar_engine.model.spec import ModelSpec
from inar_engine.process.inar import Stationary
from inar_engine.process.likelihood.transitions import scored_times

# Margins against estimates that may be wrong.
_NOT_CONVERGED, _SUSPECT = 10.0, 100.0
_PREFERENCE = 10.0


@dataclass(frozen=True)
class Candidate:
    model: ModelSpec
    aic: float
    """On the values that all candidates score."""
    score: float
    """The AIC, plus a margin of caution against some features. The lowest is chosen."""


@dataclass
class _Entry:
    fit: Fit
    margin: float
    ranked: Fit
    """The same model on the common values."""

    suspect: bool = False

    @property
    def score(self) -> float:
        return self.ranked.aic + self.margin


@dataclass
class Contest:
    sample: Sample
    method: str
    covariates: Covariates | None
    margin: Callable[[ModelSpec], float]
    entries: list[_Entry] = field(default_factory=list)
    """The best first."""
    errors: list[InarError] = field(default_factory=list)

    @property
    def best(self) -> Fit:
        return self.entries[0].fit

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return tuple(Candidate(e.fit.model, e.ranked.aic, e.score) for e in self.entries)

    def enter(self, spec: ModelSpec) -> Fit | None:
        """Fit and rank a model, unless that has been done; None if the series does not admit it."""
        try:
            whole = inar.resolved(with_baseline(spec, self.sample.n), self.covariates).spec
            fit = next((entry.fit for entry in self.entries if entry.fit.model == whole), None)
            if fit is None:
                self.add(fit := model_classes.fit(spec, self.sample, self.method))
        except InarError as error:
            self.errors.append(error)
            return None
        return fit

    def add(self, fit: Fit) -> None:
        margin = self.margin(fit.model) + (0 if fit.converged else _NOT_CONVERGED)
        entries = [*self.entries, _Entry(fit, margin, fit)]
        complete = self.sample.n == len(self.sample.values)
        if not complete or any(entry.fit.model.lags != fit.model.lags for entry in entries):
            entries = self._on_common_values(entries)
        self.entries = sorted(entries, key=lambda entry: entry.score)

    def distrust_best(self, is_suspect: Callable[[Fit], bool]) -> bool:
        """Make the best a last resort if it is suspect, and say whether that was done."""
        best = self.entries[0]
        if best.suspect or not is_suspect(best.fit):
            return False
        best.margin, best.suspect = best.margin + _SUSPECT, True
        self.entries.sort(key=lambda entry: entry.score)
        return True

    def prefer(self, fit: Fit) -> None:
        """Put all the others behind this one, by as much margin as that takes."""
        own = next(entry.score for entry in self.entries if entry.fit is fit)
        for entry in self.entries:
            entry.margin += max(own + _PREFERENCE - entry.score, 0.0) * (entry.fit is not fit)
        self.entries.sort(key=lambda entry: entry.score)

    def _on_common_values(self, entries: list[_Entry]) -> list[_Entry]:
        masks = [_scored(entry.ranked) for entry in entries]
        common = np.logical_and.reduce(masks)
        sample = self.sample._replace(scored=common)
        return [
            entry
            if np.array_equal(mask, common)
            else replace(entry, ranked=self._refit(entry.fit, sample))
            for entry, mask in zip(entries, masks, strict=True)
        ]

    def _refit(self, fit: Fit, sample: Sample) -> Fit:
        return model_classes.fit(fit.model, sample, self.method)


def _scored(fit: Fit) -> NDArray[np.bool_]:
    if isinstance(fit.process, Stationary):
        return scored_times(fit.process.model, fit.sample)
    return problem.scored_times(fit.sample, max(fit.model.lags or (1,)))
