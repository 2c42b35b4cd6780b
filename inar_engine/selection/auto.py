"""Choosing a model from the history alone: first how its mean moves, then its lags and family."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from inar_engine.data.sample import Covariates, Sample
from inar_engine.data.seasons import periods_of
from inar_engine.errors import InarError, InputError
from inar_engine.estimation import model_classes
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.regression import search as estimation
from inar_engine.estimation.regression.design import Problem
from inar_engine.kernel.newton import ON_EDGE
from inar_engine.model.moving import resolve_moving, with_baseline, without_drift
from inar_engine.model.spec import ModelSpec
from inar_engine.selection.choosing import clues
from inar_engine.selection.choosing.caution import Caution
from inar_engine.selection.choosing.contest import Candidate, Contest
from inar_engine.selection.choosing.openers import admitted, openers, under
from inar_engine.selection.choosing.reasons import Findings, explain

_FOR_LUMPS = ("zero_inflated_poisson", "zero_modified_geometric")
# A level that gives the newest value more weight than this may be following outbreaks.
_FAST_DRIFT = 0.2
# A negative binomial of a small size gives a lump about three times as often as that size.
_SIZE_A_LUMP = 0.3


@dataclass(frozen=True)
class Selection:
    reason: str
    candidates: tuple[Candidate, ...]
    """The chosen one first."""


def check(spec: ModelSpec, sample: Sample, method: str, horizon: int) -> float:
    """Each opener stands for a few other candidates. One of them is forecast."""
    found = openers(Caution(spec, sample), method, sample.covariates)
    whole = max(model_classes.check(model, sample, method, horizon) for model, _ in found)
    return whole + 2 * sum(seconds for _, seconds in found)


class _Choice:
    def __init__(
        self, spec: ModelSpec, sample: Sample, method: str, covariates: Covariates | None
    ) -> None:
        self.said, self.sample, self.method, self.covariates = spec, sample, method, covariates
        self.caution = Caution(spec, sample)
        self.openers = [model for model, _ in openers(self.caution, method, covariates)]
        self.base = self.openers[0]
        self.contest = Contest(sample, method, covariates, self.caution.margin)
        self.findings = Findings(
            may_move=len(self.openers) > 1
            or self._seconds(replace(self.base, drift=True)) < math.inf,
            too_dear=self.openers[-1].fixed != spec.fixed or self.base.drift != spec.drift,
        )

    def _seconds(self, spec: ModelSpec) -> float:
        """Infinite if the series or the request does not admit the model."""
        try:
            return model_classes.check(spec, self.sample, self.method, 0)
        except InputError:
            return math.inf

    def _affords(self, spec: ModelSpec) -> bool:
        seconds, most = self._seconds(spec), 2 * self.caution.most_seconds
        self.findings.too_dear |= most < seconds < math.inf
        return seconds <= most

    def choose_mean(self, periods: Sequence[float]) -> None:
        self.contest.enter(self.base)
        drifting = self.openers[-1]
        may_drift = drifting is not self.base
        # Beside drift, so that a trend or a shift is not taken for a season.
        listed, needs = self._periods(periods)
        seasonal = self._seasonal(drifting, listed, needs)
        if seasonal is not None:
            self.contest.add(seasonal)
        if may_drift:
            self.contest.enter(without_drift(seasonal.model) if seasonal else drifting)
        if not self.contest.entries:
            raise self.contest.errors[0]
        if may_drift and self.contest.best.parameters.get("drift_rate", 0) > _FAST_DRIFT:
            self._weigh_cycles(listed)

    def _periods(self, periods: Sequence[float]) -> tuple[tuple[float, ...], float]:
        """Those worth a look, and the evidence that they need."""
        needs = self.caution.evidence_for_season
        if not (self.caution.allows_season and self.findings.may_move):
            return (), needs
        if not periods and (clue := clues.likeliest_period(self.sample)):
            periods, needs = clue[:1], needs + clue[1]
        return tuple(filter(self.caution.allows_period, periods_of(tuple(set(periods))))), needs

    def _weigh_cycles(self, listed: tuple[float, ...]) -> None:
        """A fast level swallows a season whose peaks vary, such as that of epidemics."""
        drifting, values = self.contest.best, self.sample.values
        if not listed or not clues.cycles_beat_level(values, listed[-1], drifting):
            return
        periods = tuple({*periods_of(drifting.model.season), listed[-1]})
        spec = without_drift(replace(drifting.model, season=periods))
        if self._affords(spec) and (seasonal := self.contest.enter(spec)):
            self.contest.prefer(seasonal)
            self.findings.cycles_win = True

    def _seasonal(self, spec: ModelSpec, listed: tuple[float, ...], needs: float) -> Fit | None:
        """The fit with those of the seasons for which there is evidence, if any."""
        spec = with_baseline(spec, self.sample.n)
        with contextlib.suppress(InarError):
            while listed:
                model = resolve_moving(replace(spec, season=listed), tuple(self.covariates or ()))
                rows = estimation.check_fit(model, self.sample, self.method, self.covariates)
                sketch = estimation.first_sketch(Problem.of(model, self.sample, rows), needs - 0.3)
                self.findings.evidence |= sketch.evidence
                shown = tuple(p for p in listed if sketch.evidence.get(p, -math.inf) > needs)
                if shown == listed and self._affords(model.spec):
                    return estimation.estimate(model, self.sample, "cml", self.covariates, sketch)
                listed = shown if shown != listed else ()
        return None

    def choose_lags(self) -> None:
        """Further lags stand in for drift, so they must promise to gain what drift gained."""
        if not self.caution.allows_lags or self.contest.best.model.season:
            return
        lags, gain = clues.further_lags(self.sample, self.caution.price_of_lag)
        scores = [entry.score for entry in self.contest.entries]
        if len(lags) > 1 and 2 * gain > scores[-1] - scores[0]:
            with contextlib.suppress(InputError):
                wanted = replace(self.said, lags=lags)
                spec, seconds = admitted(wanted, self.sample, self.method, self.covariates, 0)
                if seconds < 0.2 + 2e-5 * self.sample.n:
                    self.contest.enter(spec)

    def choose_family(self) -> None:
        best, sample = self.contest.best, self.sample
        name = "dispersion" if "dispersion" in best.parameters else "innovation_dispersion"
        excess, error = best.parameters.get(name, 1.0) - 1, best.std_errors.get(name)
        # Beside drift, any excess that is estimated is worth keeping.
        families = (
            ["p-inar"] if error is None or (excess < 2 * error and not best.model.drift) else []
        )
        if not (best.model.drift or best.model.season or self.covariates):
            if best.model.lags == (1,) and self.caution.allows_shape:
                families += ["gp-inar"] if excess > 0.5 else []
                families += ["b-inar"] if sample.variance < 0.8 * sample.mean else []
            if self.caution.is_lumpy and not self.said.fixed and self.method == "cml":
                families += _FOR_LUMPS
        for family in families:
            fixed = best.model.fixed
            if family in _FOR_LUMPS and _lacks_persistence(best) and self.caution.n_positive > 1:
                fixed = {"rho": 0.0}
            spec = under(family, replace(best.model, fixed=fixed))
            if family == "p-inar" or self._affords(spec):
                self.contest.enter(spec)

    def allow_for_outliers(self) -> None:
        """Delaporte counts are Poisson ones with rare lumps, so their body stays narrow."""
        if self.said.fixed or self.findings.cycles_win:
            return
        if count := clues.count_outliers(self.sample):
            # So few lumps cannot tell both their rate and their size, so their number sets one.
            size = float(f"{_SIZE_A_LUMP * count / self.sample.n:.2g}")
            spec = under("delinar", replace(self.said, fixed={"size": size}))
            if self._affords(spec):
                self.contest.enter(spec)

    def steady(self) -> None:
        """Keep a few values from setting rho, and any fit from running off."""
        best = self.contest.best
        is_open = not self.said.fixed and "rho" not in best.model.fixed
        has_few_events = self.caution.is_sparse or best.model.name == "delinar"
        doubtful = has_few_events and is_open and _lacks_persistence(best)
        if doubtful and (best.process.theta[0] > 0 or best.status[0] != ON_EDGE):
            self.contest.enter(replace(best.model, fixed={**best.model.fixed, "rho": 0.0}))
        while not self.said.fixed:
            model = self.contest.best.model
            if not self.contest.distrust_best(self.caution.has_run_off):
                break
            self.contest.enter(replace(model, fixed={**model.fixed, "rho": 0.0}))
            self.contest.enter(under("p-inar", self.base))


def _lacks_persistence(fit: Fit) -> bool:
    error = fit.std_errors.get("rho")
    return "rho" in fit.parameters and (error is None or fit.parameters["rho"] < 2 * error)


def choose(spec: ModelSpec, sample: Sample, method: str) -> Fit:
    choice = _Choice(spec, sample, method, sample.covariates)
    choice.choose_mean(sample.periods)
    choice.choose_lags()
    choice.choose_family()
    choice.allow_for_outliers()
    choice.steady()
    best, candidates = choice.contest.best, choice.contest.candidates
    reason = explain(choice.caution, candidates, choice.findings)
    return replace(best, selection=Selection(reason, candidates))
