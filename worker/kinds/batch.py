"""Fit and forecast many series. The results are items, which never pass through the merge."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial

from inar_engine import ModelSpec
from inar_engine.data.reading import read_series
from inar_engine.estimation.robust import with_std_errors
from inar_engine.selection.pooling import Pool, fit_pooled
from worker.kinds import fitted, panel, pooled
from worker.kinds.base import Fault, JobKind, Json, Output, Plan, RefusalError
from worker.kinds.examples import COUNTS
from worker.kinds.fit_tables import FIT_TABLES, warnings_table
from worker.kinds.panel_summary import PanelSummary
from worker.kinds.plain import with_origin
from worker.kinds.planning import hold_piece
from worker.limits import Limits
from worker.schemas.requests import BatchRequest
from worker.schemas.results import BatchResult
from worker.schemas.series import Prepared


def _cost(options: Json, limits: Limits, series: Prepared) -> panel.Cost:
    once, refit = fitted.seconds_of(series, options)
    seconds = once * (pooled.COST if options.get("pool") else 1) + options["bootstrap"] * refit
    hold_piece(limits, seconds, "this series", "Shorten it or the horizon, or lower bootstrap.")
    return panel.Cost(seconds, fitted.bytes_of(series, options))


def plan(request: BatchRequest, limits: Limits) -> Plan:
    if request.pool and request.bootstrap:
        detail = "A pooled fit has no bootstrap, since it rests on all the series. Leave one out."
        raise RefusalError(Fault("/bootstrap", detail))
    options = fitted.options_of(request, limits) | {"pool": request.pool}
    return panel.plan(
        request.series,
        {"options": options, "origin": request.origin()},
        limits,
        horizon=request.horizon,
        cost_of=partial(_cost, options, limits),
        advice="Send fewer series, shorten the horizon, or leave parts out of include.",
        sum_id=request.sum_id,
        stages=["pool"] if request.pool else [],
    )


def _pooled_result(series: Prepared, options: Json, pool: Pool) -> Json:
    spec, sample = ModelSpec.parse(options["model"]), read_series(series.sample)
    fit = fit_pooled(spec, sample, options["method"], pool)
    return fitted.describe(with_std_errors(fit, options["std_errors"]), series, options)


def run(shared: Json, chunk: Json) -> Output:
    options, summary = shared["options"], PanelSummary()
    pools = pooled.pools(shared, chunk)

    def work(series: Prepared, limits: Limits) -> Json:
        _cost(options, limits, series)
        if pools:
            return _pooled_result(series, options, pools[0])
        return fitted.result_of(series, options)

    items = panel.each_series(shared, chunk, options["horizon"], work)
    summary.count_items(items)
    for item in items:
        if item["result"]:
            summary.count_fit(item["result"]["warnings"], item["id"])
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
    tables={name: partial(_table, name) for name in FIT_TABLES}
    | {"warnings": warnings_table, "errors": panel.errors_table},
    file_series="many",
    stages=panel.STAGES | {"pool": pooled.stage()},
)
