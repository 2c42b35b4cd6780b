"""What every kind's `plan` needs: the engine's refusals as faults, and work cut into chunks."""

from collections.abc import Iterator
from contextlib import contextmanager

from inar_engine.errors import InputError
from worker.schemas.base import Fault, RefusalError
from worker.schemas.faults import pointer

CHUNK_SECONDS = 0.5
"""Short enough for cancelling and fair turns, and long enough to hide the cost of a message."""
NUMBER_BYTES = 21
"""A float in JSON, with its comma."""
_MOST_CHUNKS = 50_000


@contextmanager
def refusals(**places: str) -> Iterator[None]:
    """Raise the engine's InputError as a fault. `places` has the pointers of its arguments."""
    try:
        yield
    except InputError as error:
        places.setdefault("covariates", places.get("series", "/series") + "/covariates")
        head, *rest = error.path or ("",)
        at = places.get(str(head), pointer(head) if head else "")
        raise RefusalError(Fault(at + pointer(*rest), str(error))) from None


def spans(count: int, seconds_each: float, *, least: int = 1) -> list[tuple[int, int]]:
    """Cut `count` like pieces of work into even runs of about a chunk's time, as (first, stop)."""
    size = max(least, int(CHUNK_SECONDS / max(seconds_each, 1e-7)))
    runs = min(-(-count // size), _MOST_CHUNKS)
    return [(count * run // runs, count * (run + 1) // runs) for run in range(runs)]
