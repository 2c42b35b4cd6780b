"""Cutting many series into chunks, by the estimated cost of a few of them."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from worker.kinds.base import Json, RefusalError
from worker.kinds.panel_series import prepare
from worker.kinds.planning import refusals, share_of_chunk
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit
from worker.schemas.series import Prepared

_SAMPLES_A_GROUP, _TRIES_A_GROUP = 3, 12
_CHUNK_BYTES = 4 * 2**20
_SECONDS_A_SERIES, _SECONDS_A_VALUE = 3e-4, 2e-6


@dataclass(frozen=True, slots=True)
class Cost:
    seconds: float
    result_bytes: int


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
                yield cost_of(prepare(entries[index], index, limits, horizon))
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
