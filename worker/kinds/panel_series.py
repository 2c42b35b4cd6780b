"""Reading the series of a chunk, each of which may fail alone."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from inar_engine.errors import ComputationError
from worker.kinds.base import Json, RefusalError
from worker.kinds.planning import refusals
from worker.kinds.time_slice import series_of
from worker.limits import Limits
from worker.logs import log
from worker.problems import ProblemError
from worker.schemas.faults import hold_to_limit, validate
from worker.schemas.panel import NamedSeries
from worker.schemas.series import Prepared

T = TypeVar("T")


def prepare(entry: Json, index: int, limits: Limits, horizon: int) -> Prepared:
    at = f"/series/{index}"
    given = validate(NamedSeries, entry, at)
    series = given.prepare(limits, at, horizon=horizon)
    skipped = len(series.values) - len(given.values)
    hold_to_limit(limits, "max_skipped_times", skipped, "The skipped times number", f"{at}/times")
    return series


def attempt(work: Callable[[], T], index: int) -> T | ProblemError:
    """What the work on the series at this index gives, or the problem that stopped it."""
    try:
        with refusals(series=f"/series/{index}"):
            return work()
    except RefusalError as refusal:
        return ProblemError.of(refusal)
    except ComputationError as failure:
        return ProblemError("computation_failed", str(failure))
    except (ArithmeticError, LookupError, ValueError) as fault:
        log("series crashed", logging.ERROR, fault, series=index)
        return ProblemError("internal_error", "This series met a fault of ours.")


def read_all(shared: Json, chunk: Json) -> Iterator[Prepared | None]:
    """For a stage: each of the request's own series in a chunk, or None if it cannot be read."""
    if is_sum(chunk):
        return
    limits = Limits(**shared["limits"])
    for index, entry in series_of(chunk):
        series = attempt(partial(prepare, entry, index, limits, shared["steps_ahead"]), index)
        yield None if isinstance(series, ProblemError) else series


def is_sum(chunk: Json) -> bool:
    """Whether this is the chunk whose one series is the sum of all the others."""
    return "is_sum" in chunk
