"""Fit and forecast many series. The results are items, which never pass through the merge."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial

from worker.kinds import fitted, panel
from worker.kinds.base import JobKind, Json, Output, Plan
from worker.kinds.examples import COUNTS
from worker.kinds.fit_tables import FIT_TABLES
from worker.kinds.panel_summary import PanelSummary
from worker.kinds.plain import with_origin
from worker.kinds.planning import hold_piece
from worker.limits import Limits
from worker.schemas.requests import BatchRequest
from worker.schemas.results import BatchResult
from worker.schemas.series import Prepared


def _cost(options: Json, limits: Limits, series: Prepared) -> panel.Cost:
    once, refit = fitted.seconds_of(series, options)
    seconds = once + options["bootstrap"] * refit
    hold_piece(limits, seconds, "this series", "Shorten it or the horizon, or lower bootstrap.")
    return panel.Cost(seconds, fitted.bytes_of(series, options))


def plan(request: BatchRequest, limits: Limits) -> Plan:
    options = fitted.options_of(request, limits)
    chunks, cost = panel.split(
        request.series, limits, request.horizon, partial(_cost, options, limits)
    )
    return Plan(
        shared={"options": options, "limits": panel.stored(limits), "origin": request.origin()},
        chunks=chunks,
        seconds=cost.seconds,
        result_bytes=cost.result_bytes,
        advice="Send fewer series, shorten the horizon, or leave parts out of include.",
    )


def run(shared: Json, chunk: Json) -> Output:
    options, summary = shared["options"], PanelSummary()

    def work(series: Prepared, limits: Limits) -> Json:
        _cost(options, limits, series)
        result = fitted.result_of(series, options)
        summary.count_fit(result["warnings"])
        return result

    items = panel.each_series(shared, chunk, options["horizon"], work)
    summary.count_items(items)
    return Output(asdict(summary), items)


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    summary = PanelSummary()
    for part in parts:
        summary.add(PanelSummary(**part))
    return with_origin(summary.result(), shared["origin"])


def _table(name: str, result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for item in items:
        if item["result"]:
            yield from FIT_TABLES[name](item["id"], item["result"])


BATCH = JobKind(
    name="batch",
    route="batches",
    summary="Fit and forecast many series",
    request=BatchRequest,
    result=BatchResult,
    example={
        "series": [
            {"id": "bolts", "values": COUNTS},
            {"id": "nuts", "values": [0, 0, 1, 2, 1, 0, 0, 0, 3, 1, 1, 0, 0, 1, 0, 2]},
        ],
        "horizon": 3,
    },
    plan=plan,
    run=run,
    merge=merge,
    tables={name: partial(_table, name) for name in FIT_TABLES} | {"errors": panel.errors_table},
    file_series="many",
)
