"""A Monte Carlo study. A chunk is a run of one scenario's replications, reduced to tallies."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter

from inar_engine import ModelSpec, Notice, process
from inar_engine.evaluation.study.design import Estimator, Scenario, Study, StudyRow
from inar_engine.evaluation.study.divergence import has_heavy_tail
from inar_engine.evaluation.study.summaries import Tally
from worker.kinds.base import JobKind, Json, Output, Plan
from worker.kinds.examples import MODEL
from worker.kinds.fit_tables import model_name
from worker.kinds.plain import pack, plain, unpack
from worker.kinds.planning import NUMBER_BYTES, hold_piece, refusals, spans, valid_model
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit
from worker.schemas.requests import StudyRequest
from worker.schemas.results import StudyResult

_ROW_BYTES, _FIT_BYTES = 4_000, 10 * NUMBER_BYTES
_ADVICE = "Lower replications, or use fewer or shorter scenarios or fewer estimators."


def _study(shared: Json) -> Study:
    scenarios = [Scenario(ModelSpec.parse(s["model"]), s["length"]) for s in shared["scenarios"]]
    estimators = [
        Estimator(e["method"], None if e["model"] is None else ModelSpec.parse(e["model"]))
        for e in shared["estimators"]
    ]
    fields: Json = shared | {"scenarios": scenarios, "estimators": estimators}
    return Study(**fields)


def plan(request: StudyRequest, limits: Limits) -> Plan:
    n_rows = len(request.scenarios) * len(request.estimators)
    n_fits = n_rows * request.replications
    hold_to_limit(limits, "max_study_fits", n_fits, "The fits number", "/replications")
    shared: Json = request.model_dump(exclude={"label"}) | {"estimates": request.estimates}
    for index, scenario in enumerate(request.scenarios):
        at = f"/scenarios/{index}"
        hold_to_limit(limits, "max_values", scenario.length, "The length is", f"{at}/length")
        shared["scenarios"][index]["model"] = valid_model(
            scenario.model, limits, f"{at}/model", complete=True
        )
    for index, estimator in enumerate(request.estimators):
        if estimator.model is not None:
            at = f"/estimators/{index}/model"
            shared["estimators"][index]["model"] = valid_model(estimator.model, limits, at)
    with refusals():
        study = _study(shared)
        seconds = [study.check(index) for index in range(len(request.scenarios))]
    hold_piece(limits, max(seconds), "one replication", _ADVICE)
    chunks = [
        {"scenario": index, "replications": list(run)}
        for index, each in enumerate(seconds)
        for run in spans(request.replications, each, shares=len(seconds))
    ]
    result_bytes = n_rows * _ROW_BYTES + request.estimates * n_fits * _FIT_BYTES
    return Plan(shared, chunks, request.replications * sum(seconds), result_bytes, _ADVICE)


def run(shared: Json, chunk: Json) -> Output:
    tallies = _study(shared).replicate(chunk["scenario"], range(*chunk["replications"]))
    packed = [[pack(each.sums), pack(each.sample), each.first_failure] for each in tallies]
    return Output({"scenario": chunk["scenario"], "tallies": packed})


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    study, rows = _study(shared), list[StudyRow]()
    for index, group in groupby(parts, itemgetter("scenario")):
        rows += study.rows(index, map(_tallies, group))
    design = {name: shared[name] for name in ("scenarios", "estimators", "replications")}
    return design | {"rows": plain(rows), "warnings": plain(list(_warnings(study, rows)))}


def _tallies(part: Json) -> list[Tally]:
    return [Tally(unpack(sums), unpack(kept), failure) for sums, kept, failure in part["tallies"]]


def _warnings(study: Study, rows: list[StudyRow]) -> Iterator[Notice]:
    if failed := sum(row.n_failed for row in rows):
        yield Notice("fits_failed", f"{failed:,} fits failed. See n_failed and first_failure.")
    if study.n_kept < study.replications and any(row.parameters for row in rows):
        message = f"Medians and quartiles are those of the first {study.n_kept:,} replications."
        yield Notice("approximate_summary", message)
    if any(has_heavy_tail(process(scenario.model)) for scenario in study.scenarios):
        message = "Where the true variance is infinite, kl pools the far tail: it is a lower bound."
        yield Notice("approximate_summary", message)


def _heading(result: Json, row: Json) -> Json:
    scenario, estimator = (
        result["scenarios"][row["scenario"]],
        result["estimators"][row["estimator"]],
    )
    return {
        "scenario": row["scenario"],
        "estimator": row["estimator"],
        "true_model": model_name(scenario["model"], with_fixed=True),
        "length": scenario["length"],
        "model": model_name(estimator["model"] or scenario["model"]),
        "method": estimator["method"],
    }


def _study_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for row in result["rows"]:
        counts = {key: row[key] for key in ("n_succeeded", "n_failed", "n_at_boundary", "selected")}
        kl = {f"kl_{key}": (row["kl"] or {}).get(key) for key in ("mean", "sd", "n_infinite")}
        yield _heading(result, row) | counts | kl


def _quantities(result: Json) -> Iterator[tuple[Json, Json]]:
    for row in result["rows"]:
        for name, accuracy in ((row["parameters"] or {}) | (row["derived"] or {})).items():
            yield _heading(result, row) | {"parameter": name}, accuracy


def _parameters_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for heading, accuracy in _quantities(result):
        yield heading | {key: value for key, value in accuracy.items() if key != "estimates"}


def _estimates_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for heading, accuracy in _quantities(result):
        for replication, estimate in enumerate(accuracy.get("estimates") or ()):
            yield heading | {"replication": replication, "estimate": estimate}


STUDY = JobKind(
    name="study",
    route="studies",
    summary="Monte Carlo study of estimators",
    request=StudyRequest,
    result=StudyResult,
    example={
        "scenarios": [{"model": MODEL, "length": 100}],
        "estimators": [{"method": "cml"}, {"method": "cml", "model": "p-inar"}],
        "replications": 100,
    },
    plan=plan,
    run=run,
    merge=merge,
    span="replications",
    tables={"study": _study_table, "parameters": _parameters_table, "estimates": _estimates_table},
)
