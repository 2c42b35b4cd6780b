"""Draw paths. They come in blocks of a fixed size, each with its own seed, whatever the chunks."""

from collections.abc import Iterable, Iterator

from inar_engine import Process, check, process
from inar_engine.estimation.cost import simulation_seconds, typical_count
from worker.kinds.base import JobKind, Json, Output, Plan
from worker.kinds.examples import MODEL
from worker.kinds.planning import hold_piece, refusals, spans, valid_model
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit
from worker.schemas.requests import SimulationRequest
from worker.schemas.results import SimulationResult
from worker.schemas.series import Prepared

_BLOCK_VALUES, _BLOCK_PATHS = 2**16, 2**10
_SECONDS_A_VALUE = 2e-7
_ADVICE = "Ask for fewer or shorter paths."


def _truth(shared: Json) -> Process:
    series = Prepared.from_json(shared["series"]).sample if shared["series"] else ()
    return process(shared["model"], series=series)


def plan(request: SimulationRequest, limits: Limits) -> Plan:
    length, paths = request.length, request.paths
    hold_to_limit(limits, "max_values", length, "The length is", "/length")
    hold_to_limit(limits, "max_draws", length * paths, "The values to draw number", "/paths")
    model = valid_model(request.model, limits, complete=request.series is None)
    block = min(max(_BLOCK_VALUES // length, 1), _BLOCK_PATHS, paths)
    shared: Json = {"length": length, "paths": paths, "seed": request.seed, "block": block}
    shared |= {"model": model, "series": None}
    count: float | None = None
    if request.series is not None:
        series = request.series.prepare(limits, horizon=length)
        with refusals():
            process(model, series=series.sample)
            reads_ahead = series.covariates or series.sample.exposure is not None
            check(series.sample, model, horizon=length if reads_ahead else 0)
        shared["series"] = series.to_json()
        count = series.largest + 1 if series.covariates else None
    truth = _truth(shared)
    count = count or typical_count(truth)
    seconds = simulation_seconds(truth, count, length, block) + block * length * _SECONDS_A_VALUE
    hold_piece(limits, seconds, "a block of paths", _ADVICE)
    n_blocks, digits = -(-paths // block), len(str(int(count)))
    chunks = [{"blocks": list(run)} for run in spans(n_blocks, seconds)]
    return Plan(shared, chunks, n_blocks * seconds, paths * (length * (digits + 2) + 3), _ADVICE)


def run(shared: Json, chunk: Json) -> Output:
    truth, size, paths = _truth(shared), shared["block"], []
    history = shared["series"] and Prepared.from_json(shared["series"]).sample
    for block in range(*chunk["blocks"]):
        count, seed = min(size, shared["paths"] - block * size), (shared["seed"], block)
        with refusals():
            paths += truth.simulate(shared["length"], count, seed=seed, history=history).tolist()
    return Output({"paths": paths})


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    result = {"paths": [path for part in parts for path in part["paths"]]}
    if shared["series"] is None:
        return result | {"times": None, "warnings": []}
    series = Prepared.from_json(shared["series"])
    times = series.times(len(series.values), len(series.values) + shared["length"])
    return result | {"times": times, "warnings": series.warnings}


def _paths(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    times = result["times"]
    for number, path in enumerate(result["paths"]):
        for index, value in enumerate(path):
            yield {
                "path": number,
                "step": index + 1,
                "time": times and times[index],
                "value": value,
            }


SIMULATION = JobKind(
    name="simulation",
    route="simulations",
    summary="Draw paths",
    request=SimulationRequest,
    result=SimulationResult,
    example={"model": MODEL, "length": 20, "paths": 2},
    plan=plan,
    run=run,
    merge=merge,
    span="blocks",
    tables={"paths": _paths},
)
