"""Choosing a model from the history alone: first how its mean moves, then its lags and family."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from inar_engine import clues, named
from inar_engine.contest import Candidate, Contest
from inar_engine.errors import InarError, InputError
from inar_engine.moving import estimation
from inar_engine.moving.model import resolve_moving
from inar_engine.moving.problem import Problem
from inar_engine.moving.season import periods_of
from inar_engine.processes import Covariates
from inar_engine.result import Fit
from inar_engine.sample import Sample
from inar_engine.spec import ModelSpec

# The mean is chosen under the first of these that the series and the request admit.
_FAMILIES: tuple[dict[str, str | None], ...] = (
    {"name": "nb-inar"},
    {"name": None, "thinning": "binomial", "innovation": "negative_binomial"},
    {"name": "p-inar"},
    {"name": "gp-inar"},
    {"name": "gnb-inar"},
    {"name": "b-inar"},
)

# The fewest observed values, and of those above zero, on which each feature is considered.
_FOR_DRIFT, _FOR_SEASON, _FOR_LAGS = (12, 3), (12, 10), (60, 20)
_FEWEST_CYCLES = 1.9
# The log Bayes factor that a season needs, when the frequency suggests it and when nothing does.
_SUGGESTED, _UNSUGGESTED = 1.0, 3.0
# Margins of caution, in points of AIC.
_DRIFT_MARGIN, _LAG_MARGIN, _FAMILY_MARGIN, _BOUND_MARGIN = -2.0, 6.0, 2.0, 6.0
# What is only optional is not tried if its fit is estimated to take longer than this.
_MOST_SECONDS = 60.0


@dataclass(frozen=True)
class Selection:
    reason: str
    candidates: tuple[Candidate, ...]
    """The chosen one first."""


def _admitted(
    spec: ModelSpec, sample: Sample, method: str, covariates: Covariates | None, horizon: int
) -> tuple[ModelSpec, float]:
    """The request under the first family that it admits, and the seconds of that fit."""
    errors = []
    for family in _FAMILIES:
        adds = len(spec.lags or ()) > 1 and spec.structure != "mixture"
        if adds and family is _FAMILIES[0] and not spec.fixed:
            continue
        try:
            model = replace(spec, **family)  # type: ignore[arg-type]
            return model, named.check(model, sample, method, covariates, horizon)
        except InputError as error:
            errors.append(error)
    # Of the refusals that concern the series, the simplest family's asks for the least.
    about_series = [error for error in errors if error.path[:1] in (("series",), ("covariates",))]
    raise about_series[min(2, len(about_series) - 1)] if about_series else errors[0]


def check(
    spec: ModelSpec, sample: Sample, method: str, covariates: Covariates | None, horizon: int
) -> float:
    """The seconds of the plainest model and of a moving one, each several times over."""
    base, _ = _admitted(spec, sample, method, covariates, horizon)
    seconds = 0.0
    for model in base, replace(base, drift=spec.drift is not False):
        with contextlib.suppress(InputError):
            fitting = named.check(model, sample, method, covariates, 0)
            if model is base or fitting < _MOST_SECONDS:
                seconds += 2 * fitting + named.check(model, sample, method, covariates, horizon)
    return seconds


class _Choice:
    def __init__(
        self, spec: ModelSpec, sample: Sample, method: str, covariates: Covariates | None
    ) -> None:
        self.said, self.sample, self.method, self.covariates = spec, sample, method, covariates
        self.base = _admitted(spec, sample, method, covariates, 0)[0]
        self.contest = Contest(sample, method, covariates)
        self.n_positive = int(np.count_nonzero(sample.values > 0))
        self.notes: list[str] = []

    def has(self, needs: tuple[int, int]) -> bool:
        return (
            self.sample.n >= needs[0] and self.n_positive >= needs[1] and self.sample.variance > 0
        )

    def affords(self, spec: ModelSpec) -> bool:
        try:
            seconds = named.check(spec, self.sample, self.method, self.covariates, 0)
        except InputError:
            return False
        return seconds < _MOST_SECONDS

    def choose_mean(self, periods: Sequence[float]) -> None:
        self.contest.enter(self.base)
        may_drift = self.said.drift is None and self.has(_FOR_DRIFT)
        drifting = replace(self.base, drift=True) if may_drift else self.base
        if may_drift and not self.affords(drifting):
            may_drift, drifting = False, self.base
        seasonal = self._seasonal(drifting, periods) if self.said.season is None else None
        if seasonal is not None:
            self.contest.add(seasonal, self.margin(seasonal.model))
            if may_drift:
                self.enter(replace(seasonal.model, drift=None))
        elif may_drift:
            self.enter(drifting)

    def _seasonal(self, spec: ModelSpec, periods: Sequence[float]) -> Fit | None:
        """The fit with the seasons for which there is evidence, if any."""
        if not self.has(_FOR_SEASON) or self.method != "cml":
            return None
        needs, span = _SUGGESTED, np.flatnonzero(~np.isnan(self.sample.values))[[0, -1]]
        if not periods and (clue := clues.likeliest_period(self.sample)):
            periods, needs = clue[:1], _UNSUGGESTED + clue[1]
        listed = periods_of(tuple(set(periods)))
        listed = tuple(p for p in listed if _FEWEST_CYCLES * p <= span[1] + 1 - span[0])
        with contextlib.suppress(InarError):
            while listed:
                model = resolve_moving(replace(spec, season=listed), tuple(self.covariates or ()))
                rows = estimation.check_fit(model, self.sample, self.method, self.covariates)
                sketch = estimation.first_sketch(Problem.of(model, self.sample, rows), needs - 1)
                shown = tuple(p for p in listed if sketch.evidence.get(p, -math.inf) > needs)
                if shown == listed and self.affords(model.spec):
                    return estimation.estimate(model, self.sample, "cml", self.covariates, sketch)
                listed = shown if shown != listed else ()
        return None

    def margin(self, spec: ModelSpec) -> float:
        total = _DRIFT_MARGIN * (self.said.drift is None and bool(spec.drift))
        total += _LAG_MARGIN * (len(spec.lags or (1,)) - 1) * (self.said.lags is None)
        return total + {"gp-inar": _FAMILY_MARGIN, "b-inar": _BOUND_MARGIN}.get(str(spec.name), 0)

    def enter(self, spec: ModelSpec) -> None:
        self.contest.enter(spec, self.margin(spec))

    def choose_lags(self) -> None:
        best = self.contest.best
        if self.said.lags or self.said.fixed or best.model.season or not self.has(_FOR_LAGS):
            return
        lags, gain = clues.further_lags(self.sample, 1 + _LAG_MARGIN / 2)
        scores = [entry.score for entry in self.contest.entries]
        if len(lags) == 1 or 2 * gain < scores[-1] - scores[0]:
            return
        spec = replace(self.said, lags=lags, structure=self.said.structure)
        with contextlib.suppress(InputError):
            spec, seconds = _admitted(spec, self.sample, self.method, self.covariates, 0)
            if seconds < 0.2 + 2e-5 * self.sample.n:
                self.enter(spec)

    def choose_family(self) -> None:
        best, sample = self.contest.best, self.sample
        found = best.parameters
        dispersion = found.get("dispersion") or found.get("innovation_dispersion") or 1.0
        error = best.std_errors.get("dispersion") or best.std_errors.get("innovation_dispersion")
        names = ["p-inar"] if error is None or dispersion - 1 < 2.5 * error else []
        moves = bool(best.model.drift or best.model.season or self.covariates)
        if not moves and best.model.lags == (1,):
            names += ["gp-inar"] if dispersion > 1.5 and self.has(_FOR_LAGS) else []
            names += (
                ["b-inar"] if 0 < sample.variance < 0.8 * sample.mean and sample.n >= 20 else []
            )
        for name in names:
            spec = replace(best.model, name=name, thinning=None, innovation=None)
            if name != best.model.name and (name == "p-inar" or self.affords(spec)):
                self.enter(replace(spec, fixed=self.said.fixed))


def _reasons(said: ModelSpec, fit: Fit) -> Iterator[str]:
    yield "It has the lowest score."


def choose(
    spec: ModelSpec,
    sample: Sample,
    method: str,
    covariates: Covariates | None = None,
    periods: Sequence[float] = (),
) -> Fit:
    choice = _Choice(spec, sample, method, covariates)
    choice.choose_mean(periods)
    if not choice.contest.entries:
        raise choice.contest.errors[0]
    choice.choose_lags()
    choice.choose_family()
    best = choice.contest.best
    return replace(
        best, selection=Selection(" ".join(_reasons(spec, best)), choice.contest.candidates)
    )
