"""Monte Carlo studies: every estimator is applied to the same series of every scenario."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from inar_engine.errors import InputError
from inar_engine.estimation.cost import (
    margin_seconds,
    simulation_seconds,
    stand_in,
    typical_count,
)
from inar_engine.evaluation.study import summaries
from inar_engine.evaluation.study.divergence import divergence_from
from inar_engine.evaluation.study.replication import Recorder, Truths, award, record_all, targets
from inar_engine.evaluation.study.summaries import Accuracy, KlSummary, Tally
from inar_engine.model.spec import ModelSpec
from inar_engine.selection.fitting import check, process

_KEPT_FITS = 1_000_000
"""Quartiles need every estimate at hand, so a larger study uses its first replications."""
_LONGEST_STAND_IN = 2_000


@dataclass(frozen=True, slots=True)
class Scenario:
    """A true model, and the length of the series that are drawn from it."""

    model: ModelSpec
    """With every parameter fixed."""
    length: int


@dataclass(frozen=True, slots=True)
class Estimator:
    """A method, and the model that it fits."""

    method: str = "cml"
    model: ModelSpec | None = None
    """By default the scenario's, with its parameters free."""

    def model_for(self, scenario: Scenario) -> ModelSpec:
        """The model that it fits to this scenario's series."""
        return self.model or replace(scenario.model, fixed={}, state=None)


@dataclass(frozen=True, slots=True, kw_only=True)
class StudyRow:
    """One estimator on one scenario, both given by their index."""

    scenario: int
    estimator: int
    n_succeeded: int
    n_failed: int
    """Fits that were refused or did not converge. They enter no other figure."""
    n_at_boundary: int
    first_failure: str | None
    kl: KlSummary | None
    """None where a model has no known margin."""
    selected: float | None
    """The share of replications in which it had the least AIC among those of its method."""
    parameters: dict[str, Accuracy] | None
    """None unless the estimator's model is the scenario's."""
    derived: dict[str, Accuracy] | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Study:
    """A Monte Carlo study. Call `run`.

    Each series depends on (seed, scenario, replication) alone, so the work can be cut anywhere.

    Parameters
    ----------
    scenarios, estimators
        Every estimator is applied to every scenario.
    replications
        How many series are drawn from each scenario.
    confidence
        Of the intervals whose coverage is counted.
    seed
        The same seed gives the same series.
    estimates
        Whether each `Accuracy` lists the single estimates too.
    """

    scenarios: Sequence[Scenario]
    estimators: Sequence[Estimator]
    replications: int
    confidence: float = 0.95
    seed: int = 0
    estimates: bool = False

    @property
    def n_kept(self) -> int:
        """How many replications the quartiles rest on."""
        if self.estimates:
            return self.replications
        cells = len(self.scenarios) * len(self.estimators)
        return min(self.replications, max(_KEPT_FITS // cells, 1))

    def run(self) -> list[StudyRow]:
        """The whole study, in this process: a row for each scenario and estimator, in order."""
        everything = range(self.replications)
        return [
            row
            for index in range(len(self.scenarios))
            for row in self.rows(index, [self.replicate(index, everything)])
        ]

    def check(self, index: int) -> float:
        """The estimated seconds for one replication of a scenario. Raises InputError."""
        scenario, here = self.scenarios[index], ("scenarios", index)
        truth = process(scenario.model)
        series = stand_in(truth, min(scenario.length, _LONGEST_STAND_IN))
        seconds = simulation_seconds(truth, typical_count(truth), scenario.length, 1)
        for number, estimator in enumerate(self.estimators):
            model = estimator.model_for(scenario)
            try:
                each = check(series, model, method=estimator.method, horizon=0)
            except InputError as error:
                short = error.path[:1] == ("series",)
                path = (*here, "length") if short else ("estimators", number, *error.path)
                raise InputError(f"estimator {number}, scenario {index}: {error}", *path) from None
            seconds += each * scenario.length / len(series) + margin_seconds(truth, model)
        return seconds

    def replicate(self, index: int, replications: range) -> list[Tally]:
        """Run some replications of a scenario, and give a tally for each estimator."""
        scenario = self.scenarios[index]
        truth = process(scenario.model)
        divergence = divergence_from(truth)
        recorders = [
            Recorder(each.model_for(scenario), each.method, truth, divergence, self.confidence)
            for each in self.estimators
        ]
        contests = [[each for each in recorders if each.method == m] for m in ("cml", "ml")]
        for replication in replications:
            series = truth.simulate(scenario.length, seed=(self.seed, index, replication))[0]
            record_all(recorders, series)
            for rivals in contests:
                award(rivals, series)
        n_kept = max(self.n_kept - replications.start, 0)
        return [recorder.tally(n_kept) for recorder in recorders]

    def rows(self, index: int, blocks: Iterable[list[Tally]]) -> Iterator[StudyRow]:
        """Summarise what `replicate` gave for all of a scenario's replications, in their order."""
        scenario = self.scenarios[index]
        truth = process(scenario.model)
        wanted = [targets(estimator.model_for(scenario), truth) for estimator in self.estimators]
        blocks = (list(map(_with_every_target, block, wanted)) for block in blocks)
        joined = reduce(lambda so_far, block: list(map(Tally.joined, so_far, block)), blocks)
        for number, (tally, (parameters, derived)) in enumerate(zip(joined, wanted, strict=True)):
            accuracies = tally.accuracies([*parameters.values(), *derived.values()], self.estimates)
            n_succeeded, n_ranked = tally.count(summaries.SUCCEEDED), tally.count(summaries.RANKED)
            yield StudyRow(
                scenario=index,
                estimator=number,
                n_succeeded=n_succeeded,
                n_failed=self.replications - n_succeeded,
                n_at_boundary=tally.count(summaries.AT_BOUNDARY),
                first_failure=tally.first_failure,
                kl=tally.kl(),
                selected=tally.count(summaries.SELECTED) / n_ranked if n_ranked else None,
                parameters=dict(zip(parameters, accuracies, strict=False)) or None,
                derived=dict(zip(derived, accuracies[len(parameters) :], strict=True)) or None,
            )


def _with_every_target(tally: Tally, wanted: tuple[Truths, Truths]) -> Tally:
    """A tally kept in store format 1 lacks the innovation's variance, and perhaps its mean."""
    parameters, derived = wanted
    n_missing = len(parameters) + len(derived) - tally.sample.shape[1]
    for name in ("innovation_mean", "innovation_variance")[2 - n_missing :]:
        tally = tally.with_blank(len(parameters) + list(derived).index(name))
    return tally
