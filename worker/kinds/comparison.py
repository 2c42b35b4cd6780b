"""Rank several models on one series. Only a large bootstrap takes more than one chunk."""

from collections.abc import Iterable, Iterator

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.selection import comparison
from worker.kinds.base import JobKind, Json, Output, Plan
from worker.kinds.examples import COUNTS
from worker.kinds.fit_tables import estimate_rows, model_name
from worker.kinds.plain import pack, plain, unpack, with_origin
from worker.kinds.planning import refusals, replicate_chunks
from worker.limits import Limits
from worker.schemas.requests import ComparisonRequest
from worker.schemas.results import ComparisonResult
from worker.schemas.series import Prepared

_BYTES_A_MODEL, _USUAL_MODELS = 4_000, 60
_ADVICE = "Name fewer models, lower bootstrap, or shorten the series."


def plan(request: ComparisonRequest, limits: Limits) -> Plan:
    series = request.series.prepare(limits)
    options = request.model_dump(include={"method", "criterion", "bootstrap", "seed"})
    with refusals():
        options["models"] = request.models and [
            model.checked(limits, f"/models/{index}") for index, model in enumerate(request.models)
        ]
        once = comparison.check(series.sample, options["models"], request.method)
    chunks = replicate_chunks(limits, once, once, request.bootstrap, "this comparison", _ADVICE)
    shared = {"series": series.to_json(), "options": options, "origin": request.origin()}
    n_models = len(request.models) if request.models else _USUAL_MODELS
    return Plan(shared, chunks, once * (1 + request.bootstrap), n_models * _BYTES_A_MODEL, _ADVICE)


def run(shared: Json, chunk: Json) -> Output:
    if "replicates" not in chunk:
        return Output({"result": _result(shared, None)})
    series, indices = Prepared.from_json(shared["series"]), range(*chunk["replicates"])
    options = {name: shared["options"][name] for name in ("models", "method", "seed")}
    with refusals():
        gains = comparison.replicate(series.sample, indices=indices, **options)
    return Output({"gains": pack(gains)})


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    first, *others = parts
    result = first.get("result") or _result(
        shared, np.concatenate([unpack(part["gains"]) for part in (first, *others)])
    )
    return with_origin(result, shared["origin"])


def _result(shared: Json, gains: Floats | None) -> Json:
    series = Prepared.from_json(shared["series"])
    with refusals():
        found = comparison.compare(series.sample, gains=gains, **shared["options"])
    result: Json = plain(found)
    return result | {"warnings": series.warnings + result["warnings"]}


def _ranking(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    columns = ("n_parameters", "log_likelihood", "aic", "bic", "delta", "weight", "converged")
    for rank, entry in enumerate(result["ranking"], start=1):
        yield {"rank": rank, "model": model_name(entry["model"])} | {c: entry[c] for c in columns}


def _parameters(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for entry in result["ranking"]:
        yield from estimate_rows(entry["model"], entry["parameters"])


def _tests(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for test in result["tests"]:
        yield test | {side: model_name(test[side]) for side in ("null", "alternative")}


COMPARISON = JobKind(
    name="comparison",
    route="comparisons",
    summary="Rank several models on one series",
    request=ComparisonRequest,
    result=ComparisonResult,
    example={"series": COUNTS, "models": ["p-inar", "nb-inar", "gp-inar"]},
    plan=plan,
    run=run,
    merge=merge,
    tables={"ranking": _ranking, "parameters": _parameters, "tests": _tests},
    span="replicates",
    file_series="one",
)
