"""What a model implies at given parameters, or what follows from a rational pgf."""

from collections.abc import Iterable, Iterator

from inar_engine import rational
from inar_engine.evaluation.properties import check, properties
from worker.kinds.base import JobKind, Json, Output, Plan
from worker.kinds.examples import MODEL
from worker.kinds.plain import plain
from worker.kinds.planning import NUMBER_BYTES, hold_piece, refusals
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit
from worker.schemas.requests import PropertiesRequest
from worker.schemas.results import PropertiesResult

_ADVICE = "Lower up_to."
_BLANK = dict.fromkeys(PropertiesResult.model_fields) | {"exists": True, "warnings": []}


def plan(request: PropertiesRequest, limits: Limits) -> Plan:
    hold_to_limit(limits, "max_count", request.up_to, "The last count is", "/up_to")
    with refusals():
        if request.model is not None:
            shared: Json = {"model": request.model.checked(limits)}
            seconds = check(shared["model"], request.up_to)
        else:
            given = request.model_dump()
            shared = {name: given[name] for name in ("thinning", "fixed")}
            if request.margin_pgf:
                shared |= given["margin_pgf"]
                rational.check(**shared)
            else:
                shared = {"innovation": shared | given["innovation_pgf"]}
                rational.from_innovation(**shared["innovation"], up_to=0)
            seconds = 0.01 + 2e-6 * request.up_to
    hold_piece(limits, seconds, "these pmfs", _ADVICE)
    result_bytes = 3_000 + 3 * NUMBER_BYTES * request.up_to
    return Plan(shared | {"up_to": request.up_to}, [{}], seconds, result_bytes, _ADVICE)


def run(shared: Json, chunk: Json) -> Output:
    with refusals():
        if "model" in shared:
            found = plain(properties(**shared))
        elif "innovation" in shared:
            found = plain(rational.from_innovation(**shared["innovation"], up_to=shared["up_to"]))
        else:
            found = plain(rational.innovation_of(**shared))
    return Output(_BLANK | found)


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    (result,) = parts
    return result


def _pmf(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    pmfs = {name: result[f"{name}_pmf"] or () for name in ("margin", "innovation")}
    for count in range(max(map(len, pmfs.values()))):
        yield {"count": count} | {name: pmf[count] if pmf else None for name, pmf in pmfs.items()}


PROPERTIES = JobKind(
    name="properties",
    route="properties",
    summary="What a model implies at given parameters",
    request=PropertiesRequest,
    result=PropertiesResult,
    example={"model": MODEL, "up_to": 10},
    plan=plan,
    run=run,
    merge=merge,
    tables={"pmf": _pmf},
)
