"""Fit, forecast and check one series. Only a large bootstrap takes more than one chunk."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

import inar_engine
from worker.kinds import fitted
from worker.kinds.base import JobKind, Json, Output, Plan
from worker.kinds.examples import COUNTS
from worker.kinds.fit_tables import FIT_TABLES
from worker.kinds.plain import pack, unpack, with_origin
from worker.kinds.planning import refusals, replicate_chunks
from worker.limits import Limits
from worker.schemas.fit_result import FitResult
from worker.schemas.requests import FitRequest
from worker.schemas.series import Prepared

_ADVICE = "Shorten the series or the horizon, lower bootstrap, or leave parts out of include."


def plan(request: FitRequest, limits: Limits) -> Plan:
    options = fitted.options_of(request, limits)
    series = request.series.prepare(limits, horizon=request.horizon)
    with refusals():
        seconds, refit = fitted.seconds_of(series, options)
    return Plan(
        shared={"series": series.to_json(), "options": options, "origin": request.origin()},
        chunks=replicate_chunks(limits, seconds, refit, request.bootstrap, "this fit", _ADVICE),
        seconds=seconds + request.bootstrap * refit,
        result_bytes=fitted.bytes_of(series, options),
        advice=_ADVICE,
    )


def run(shared: Json, chunk: Json) -> Output:
    series, options = Prepared.from_json(shared["series"]), shared["options"]
    with refusals():
        if "replicates" not in chunk:
            return Output({"result": fitted.result_of(series, options)})
        fit, indices = fitted.estimate(series, options), range(*chunk["replicates"])
        draws = inar_engine.bootstrap.replicate(fit, indices, options["seed"])
    return Output({"draws": pack(draws)})


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    draws = []
    for part in parts:
        if "result" in part:
            return with_origin(part["result"], shared["origin"])
        draws.append(unpack(part["draws"]))
    series, options = Prepared.from_json(shared["series"]), shared["options"]
    with refusals():
        fit = inar_engine.bootstrap.apply(fitted.estimate(series, options), np.concatenate(draws))
        return with_origin(fitted.describe(fit, series, options), shared["origin"])


def _table(name: str, result: Json, items: Iterable[Json]) -> Iterator[Json]:
    return FIT_TABLES[name](None, result)


FIT = JobKind(
    name="fit",
    route="fits",
    summary="Fit, forecast and check one series",
    request=FitRequest,
    result=FitResult,
    example={
        "series": COUNTS,
        "model": "nb-inar",
        "horizon": 3,
    },
    plan=plan,
    run=run,
    merge=merge,
    tables={name: partial(_table, name) for name in FIT_TABLES},
    span="replicates",
    file_series="one",
)
