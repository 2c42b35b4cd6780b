"""Judge the newest values of one series or of many. Each of many series is an item."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial

from inar_engine.evaluation.alerts import alerts, check
from worker.kinds import panel
from worker.kinds.base import Fault, JobKind, Json, Output, Plan, RefusalError
from worker.kinds.examples import COUNTS
from worker.kinds.fit_tables import history_of, warnings_table
from worker.kinds.panel_summary import PanelSummary
from worker.kinds.plain import plain, with_origin
from worker.kinds.planning import hold_piece, refusals, valid_model
from worker.limits import Limits
from worker.schemas.alerts import AlertsRequest, AlertsResult
from worker.schemas.faults import hold_to_limit
from worker.schemas.series import Prepared

_SERIES_BYTES, _VALUE_BYTES, _HISTORY_BYTES = 600, 200, 4
_ADVICE = "Lower last, or send fewer or shorter series."
_COLUMNS = ("time", "observed", "expected", "lower", "upper", "tail_probability", "alert")


def _cost(shared: Json, limits: Limits, series: Prepared) -> panel.Cost:
    seconds = check(series.sample, shared["model"], **shared["options"])
    hold_piece(limits, seconds, "this series", _ADVICE)
    size = _SERIES_BYTES + shared["options"]["last"] * _VALUE_BYTES
    return panel.Cost(seconds, size + len(series.sample.values) * _HISTORY_BYTES)


def plan(request: AlertsRequest, limits: Limits) -> Plan:
    hold_to_limit(limits, "max_horizon", request.last, "The values to judge number", "/last")
    shared: Json = {
        "options": request.model_dump(include={"last", "alpha", "direction"}),
        "model": valid_model(request.model, limits),
        "seed": request.seed,
        "origin": request.origin(),
    }
    cost_of = partial(_cost, shared, limits)
    if isinstance(request.series, list):
        return panel.plan(
            request.series,
            shared,
            limits,
            horizon=0,
            cost_of=cost_of,
            advice=_ADVICE,
            sum_id=request.sum_id,
        )
    if request.sum_id is not None:
        raise RefusalError(Fault("/sum_id", "A sum needs a list of series, each with an id."))
    series = request.series.prepare(limits)
    with refusals():
        cost = cost_of(series)
    shared["series"] = series.to_json()
    return Plan(shared, [{}], cost.seconds, cost.result_bytes, _ADVICE)


def _judge(shared: Json, series: Prepared) -> Json:
    found = alerts(series.sample, shared["model"], seed=shared["seed"], **shared["options"])
    result: Json = plain(found) | {"history": history_of(series)}
    return result


def _counts(results: list[Json]) -> Json:
    values = [value for result in results for value in result["values"]]
    return {
        "n_alerts": sum(value["alert"] for value in values),
        "n_judged": sum(value["observed"] is not None for value in values),
        "n_series_alerted": sum(result["n_alerts"] > 0 for result in results),
    }


def run(shared: Json, chunk: Json) -> Output:
    if "series" in shared:
        with refusals():
            return Output(_judge(shared, Prepared.from_json(shared["series"])))

    def work(series: Prepared, limits: Limits) -> Json:
        _cost(shared, limits, series)
        return _judge(shared, series)

    items, summary = panel.each_series(shared, chunk, 0, work), PanelSummary()
    summary.count_items(items)
    succeeded = [item for item in items if item["result"]]
    for item in succeeded:
        summary.count_fit(item["result"]["warnings"], item["id"])
    results = [item["result"] for item in succeeded]
    return Output({"summary": asdict(summary), "counts": _counts(results)}, items)


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    if "series" in shared:
        (found,) = parts
        result = _counts([found]) | {"series": found, "warnings": found["warnings"]}
        result |= {"n_succeeded": 1, "n_failed": 0}
    else:
        summary, counts = PanelSummary(), Counter[str]()
        for part in parts:
            summary.add(PanelSummary(**part["summary"]))
            counts.update(part["counts"])
        result = dict(counts) | {"series": None} | summary.result()
    return with_origin(result | shared["options"], shared["origin"])


def _alerts_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for item in [{"id": None, "result": result["series"]}] if result["series"] else items:
        for value in item["result"]["values"] if item["result"] else ():
            yield {"id": item["id"]} | {column: value[column] for column in _COLUMNS}


def _raised_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    return (row for row in _alerts_table(result, items) if row["alert"])


ALERTS = JobKind(
    name="alerts",
    route="alerts",
    summary="Judge the newest values against their history",
    request=AlertsRequest,
    result=AlertsResult,
    example={"series": [*COUNTS, 40], "last": 2},
    plan=plan,
    run=run,
    merge=merge,
    tables={
        "alerts": _alerts_table,
        "raised": _raised_table,
        "warnings": warnings_table,
        "errors": panel.errors_table,
    },
    file_series="either",
    stages=panel.STAGES,
)
