"""Cutting a chunk by the clock. An estimate can be far too low, so a chunk that has used its time
stops, and hands back the rest of its work as smaller chunks.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeVar

from worker.schemas.base import Json

T = TypeVar("T")

# Enough pieces to employ many workers after a cut or two, and few enough to store in one call.
_MOST_PIECES = 16


@dataclass
class _Slice:
    deadline: float
    rest: list[Json] = field(default_factory=list)


_current: ContextVar[_Slice | None] = ContextVar("time_slice", default=None)


def run_for(
    seconds: float, run: Callable[[Json], T], chunk: Json, span: str | None = None
) -> tuple[list[T], list[Json]]:
    """Run as much of a chunk as fits in the time, and always some of it.

    Parameters
    ----------
    seconds
        The time after which no more of the chunk is begun.
    run
        Takes a chunk. If it reads its series through `series_of`, it stops between two.
    chunk
        The work.
    span
        The key under which a chunk may hold `[first, stop]` of like pieces of work.

    Returns
    -------
    outputs, rest
        What `run` gave, in order, and the chunks that hold what is left.
    """
    current = _Slice(time.monotonic() + seconds)
    token = _current.set(current)
    try:
        if span is not None and span in chunk:
            return list(_run_span(run, chunk, span, current)), current.rest
        return [run(chunk)], current.rest
    finally:
        _current.reset(token)


def series_of(chunk: Json) -> Iterator[tuple[int, Json]]:
    """A chunk's series with their indices in the request, until the time slice, if any, is used."""
    current, entries, first = _current.get(), chunk["series"], chunk["first"]
    for done, entry in enumerate(entries):
        if done and current and time.monotonic() > current.deadline:
            current.rest += [
                chunk | {"first": first + start, "series": entries[start:stop]}
                for start, stop in _pieces(done, len(entries), done)
            ]
            return
        yield first + done, entry


def _run_span(run: Callable[[Json], T], chunk: Json, span: str, current: _Slice) -> Iterator[T]:
    """The least run is timed, and each further one is as long as its pace leaves time for."""
    first, stop = chunk[span]
    least = chunk.get("least", 1)
    start, size = first, least
    while True:
        end, began = min(start + size, stop), time.monotonic()
        yield run(chunk | {span: [start, end]})
        if end == stop:
            return
        now = time.monotonic()
        size = int((current.deadline - now) / max(now - began, 1e-9) * (end - start))
        if size < least:
            current.rest += [chunk | {span: list(run)} for run in _pieces(end, stop, end - first)]
            return
        start = end


def _pieces(first: int, stop: int, size: int) -> list[tuple[int, int]]:
    """Even runs from `first` to `stop`, of about `size` unless that would make too many."""
    count = stop - first
    pieces = min(math.ceil(count / size), _MOST_PIECES)
    bounds = [first + count * piece // pieces for piece in range(pieces + 1)]
    return list(pairwise(bounds))
