"""What a kind of job on many series needs: its plan, and letting each series fail alone."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from worker.kinds import panel_sum
from worker.kinds.base import Json, Plan
from worker.kinds.panel_chunks import Cost, split
from worker.kinds.panel_series import attempt, is_sum, prepare
from worker.kinds.time_slice import series_of
from worker.limits import Limits
from worker.problems import ProblemError
from worker.schemas.series import Prepared

__all__ = ["STAGES", "Cost", "each_series", "errors_table", "plan"]

STAGES = {"sum": panel_sum.STAGE}


def plan(
    entries: list[Json],
    shared: Json,
    limits: Limits,
    *,
    horizon: int,
    cost_of: Callable[[Prepared], Cost],
    advice: str,
    sum_id: str | int | None = None,
    stages: Sequence[str] = (),
) -> Plan:
    """The plan of a job on many series, whose kind lists `STAGES` among its own.

    Parameters
    ----------
    entries
        The request's series.
    shared
        What the kind's `run` and `merge` need. The limits are added to it.
    limits
        What each series is held to.
    horizon
        How far past its end a series' covariates must reach.
    cost_of
        The estimate for one series. It may refuse the series.
    advice
        What to leave out of a request that is too large.
    sum_id
        The id of one more series, the sum of the others, which comes last.
    stages
        The kind's own stages that this job needs.
    """
    chunks, cost = split(entries, limits, horizon, cost_of)
    seconds, result_bytes = cost.seconds, cost.result_bytes
    if sum_id is not None:
        chunks, stages = [*chunks, panel_sum.chunk_of(entries, sum_id)], ["sum", *stages]
        seconds += cost.seconds / len(entries)
        result_bytes += cost.result_bytes // len(entries)
    kept = limits.model_dump(include=set(Limits.model_fields))  # A subclass may hold secrets.
    shared = shared | {"limits": kept, "steps_ahead": horizon}
    return Plan(shared, chunks, seconds, result_bytes, advice, stages)


def each_series(
    shared: Json, chunk: Json, horizon: int, work: Callable[[Prepared, Limits], Json]
) -> list[Json]:
    """The chunk's items: for each series what `work` gives, or the problem that stopped it.

    It stops early once the step's time is used, and the other series then come in other chunks.
    """
    limits, items = Limits(**shared["limits"]), []

    def read_and_work(index: int, entry: Json) -> Json:
        if is_sum(chunk):
            return work(panel_sum.series_of_sum(shared, limits), limits)
        return work(prepare(entry, index, limits, horizon), limits)

    for index, entry in series_of(chunk):
        outcome = attempt(partial(read_and_work, index, entry), index)
        item = {"id": entry["id"], "result": outcome, "error": None}
        if isinstance(outcome, ProblemError):
            item |= {"result": None, "error": outcome.problem().model_dump()}
        items.append(item)
    return items


def errors_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for item in items:
        if item["error"]:
            yield {"id": item["id"]} | {key: item["error"][key] for key in ("code", "detail")}
