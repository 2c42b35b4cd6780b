"""Jobs on many series: cutting them into chunks, and letting each series fail alone."""

import logging
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from inar_engine.errors import ComputationError
from worker.kinds.base import Json, Plan, RefusalError, Stage
from worker.kinds.planning import refusals, share_of_chunk
from worker.kinds.time_slice import series_of
from worker.limits import Limits
from worker.logs import log
from worker.problems import ProblemError
from worker.schemas.faults import hold_to_limit, validate
from worker.schemas.panel import NamedSeries
from worker.schemas.series import Prepared

_SAMPLES_A_GROUP, _TRIES_A_GROUP = 3, 12
_CHUNK_BYTES = 4 * 2**20
_SECONDS_A_SERIES, _SECONDS_A_VALUE = 3e-4, 2e-6

STAGES: dict[str, Stage] = {}


@dataclass(frozen=True, slots=True)
class Cost:
    seconds: float
    result_bytes: int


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
    shared = shared | {"limits": stored(limits)}
    return Plan(shared, chunks, cost.seconds, cost.result_bytes, advice, stages)


def split(
    entries: list[Json], limits: Limits, horizon: int, cost_of: Callable[[Prepared], Cost]
) -> tuple[list[Json], Cost]:
    """Chunks of series, in order, and the cost of them all.

    To read every series here would hold up the API, so a few of each size stand for the rest.
    """
    hold_to_limit(limits, "max_series", len(entries), "The series number", "/series")
    sizes = [_size(entry) for entry in entries]
    groups = defaultdict(list)
    for index, size in enumerate(sizes):
        groups[size].append(index)
    samples = {
        size: list(_sample(entries, members, limits, horizon, cost_of))
        for size, members in groups.items()
    }
    _refuse_if_hopeless([outcome for outcomes in samples.values() for outcome in outcomes])
    costs = {size: _typical(outcomes, 2 ** size[0]) for size, outcomes in samples.items()}

    loads = {
        size: max(share_of_chunk(cost.seconds), cost.result_bytes / _CHUNK_BYTES)
        for size, cost in costs.items()
    }
    chunks, first, load = [], 0, 0.0
    for stop, size in enumerate(sizes, start=1):
        load += loads[size]
        if load >= 1 or stop == len(entries):
            chunks.append({"first": first, "series": entries[first:stop]})
            first, load = stop, 0.0
    seconds = sum(costs[size].seconds * len(members) for size, members in groups.items())
    result_bytes = sum(costs[size].result_bytes * len(members) for size, members in groups.items())
    return chunks, Cost(seconds, result_bytes)


def _size(entry: Json) -> tuple[int, int]:
    """The orders of magnitude of a series' length and largest count, if it has them."""
    values = entry.get("values")
    if not isinstance(values, list):
        return 0, 0
    try:
        largest = int(max(filter(None, values), default=0))
    except (TypeError, ValueError, OverflowError):
        return len(values).bit_length(), -1
    return len(values).bit_length(), min(largest.bit_length(), 64)


def _sample(
    entries: list[Json],
    members: list[int],
    limits: Limits,
    horizon: int,
    cost_of: Callable[[Prepared], Cost],
) -> Iterator[Cost | RefusalError]:
    found = 0
    for index in members[:: -(-len(members) // _TRIES_A_GROUP)]:
        try:
            with refusals(series=f"/series/{index}"):
                yield cost_of(_prepare(entries[index], index, limits, horizon))
            found += 1
        except RefusalError as refusal:
            yield refusal
        if found == _SAMPLES_A_GROUP:
            return


def _refuse_if_hopeless(outcomes: Sequence[Cost | RefusalError]) -> None:
    """Where no series can be served and an option is to blame, the whole request is wrong."""
    refused = [outcome for outcome in outcomes if isinstance(outcome, RefusalError)]
    if len(refused) == len(outcomes):
        for refusal in refused:
            if not refusal.faults[0].pointer.startswith("/series"):
                raise refusal


def _typical(outcomes: Sequence[Cost | RefusalError], length: int) -> Cost:
    costs = [outcome for outcome in outcomes if isinstance(outcome, Cost)] or [Cost(0, 500)]
    reading = _SECONDS_A_SERIES + length * _SECONDS_A_VALUE
    return Cost(
        statistics.median(cost.seconds for cost in costs) + reading,
        statistics.median_low(cost.result_bytes for cost in costs),
    )


def _prepare(entry: Json, index: int, limits: Limits, horizon: int) -> Prepared:
    at = f"/series/{index}"
    given = validate(NamedSeries, entry, at)
    series = given.prepare(limits, at, horizon=horizon)
    skipped = len(series.values) - len(given.values)
    hold_to_limit(limits, "max_skipped_times", skipped, "The skipped times number", f"{at}/times")
    return series


def stored(limits: Limits) -> Json:
    """The limits for `shared["limits"]`, without the secrets that a subclass may hold."""
    return limits.model_dump(include=set(Limits.model_fields))


def each_series(
    shared: Json, chunk: Json, horizon: int, work: Callable[[Prepared, Limits], Json]
) -> list[Json]:
    """The chunk's items: for each series what `work` gives, or the problem that stopped it."""
    limits, items = Limits(**shared["limits"]), []
    for index, entry in series_of(chunk):
        result = error = None
        try:
            with refusals(series=f"/series/{index}"):
                result = work(_prepare(entry, index, limits, horizon), limits)
        except RefusalError as refusal:
            error = ProblemError.of(refusal)
        except ComputationError as failure:
            error = ProblemError("computation_failed", str(failure))
        except (ArithmeticError, LookupError, ValueError) as fault:
            log("series crashed", logging.ERROR, fault, series=index)
            error = ProblemError("internal_error", "This series met a fault of ours.")
        problem = error and error.problem().model_dump()
        items.append({"id": entry["id"], "result": result, "error": problem})
    return items


def errors_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for item in items:
        if item["error"]:
            yield {"id": item["id"]} | {key: item["error"][key] for key in ("code", "detail")}
