"""What every kind's `plan` needs: the engine's refusals as faults, and work cut into chunks."""

from collections.abc import Iterator
from contextlib import contextmanager

from inar_engine import InputError, check_model
from worker.limits import Limits
from worker.schemas.base import Fault, Json, RefusalError
from worker.schemas.faults import over_limit, pointer
from worker.schemas.model import Model

CHUNK_SECONDS = 0.5
"""Short enough for cancelling and fair turns, and long enough to hide the cost of a message."""
NUMBER_BYTES = 21
"""A float in JSON, with its comma."""
_MOST_CHUNKS = 50_000
# Each chunk of a bootstrap repeats the original fit, which this many replicates make up for.
_LEAST_REPLICATES = 4


@contextmanager
def refusals(**places: str) -> Iterator[None]:
    """Raise the engine's InputError as a fault. `places` has the pointers of its arguments."""
    try:
        yield
    except InputError as error:
        places.setdefault("covariates", places.get("series", "/series") + "/covariates")
        head, *rest = error.path or ("",)
        at = places.get(str(head), pointer(head) if head else "")
        at += pointer(*rest)
        if rest[-1:] == ["name"] and head != "covariates":  # A model may be just its name.
            at = at.removesuffix("/name")
        raise RefusalError(Fault(at, str(error).removesuffix(".") + ".")) from None


def valid_model(
    model: Model, limits: Limits, at: str = "/model", *, complete: bool = False
) -> Json:
    """The model for the engine, if it exists; with `complete`, only with every parameter fixed."""
    checked = model.checked(limits, at)
    with refusals(model=at):
        check_model(checked, complete=complete)
    return checked


def hold_piece(limits: Limits, seconds: float, what: str, advice: str) -> None:
    """Refuse work that is too long for one worker and cannot be split."""
    if seconds > limits.max_fit_seconds:
        fault = over_limit(
            limits, "max_fit_seconds", seconds, f"The estimated seconds for {what} are", ""
        )
        raise RefusalError(Fault("", f"{fault.detail} {advice}"))


def share_of_chunk(seconds: float) -> float:
    return max(seconds, 1e-7) / CHUNK_SECONDS


def spans(
    count: int, seconds_each: float, *, least: int = 1, shares: int = 1
) -> list[tuple[int, int]]:
    """Cut `count` like pieces of work into even runs of about a chunk's time, as (first, stop).

    `shares` is the number of such cuts in the job, among which the most chunks are divided.
    """
    size = max(least, int(1 / share_of_chunk(seconds_each)))
    runs = min(-(-count // size), _MOST_CHUNKS // shares)
    return [(count * run // runs, count * (run + 1) // runs) for run in range(runs)]


def replicate_chunks(
    limits: Limits, once: float, each: float, count: int, what: str, advice: str
) -> list[Json]:
    """For work of `once` seconds with `count` replicates: runs of those, or one empty chunk."""
    hold_piece(limits, once + min(count, _LEAST_REPLICATES) * each, what, advice)
    if count <= _LEAST_REPLICATES:
        return [{}]
    runs = spans(count, each, least=_LEAST_REPLICATES)
    return [{"replicates": list(run), "least": _LEAST_REPLICATES} for run in runs]
