"""What a kind of job consists of. Routes, progress, retries and cancelling are written against it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from worker.limits import Limits

Json = dict[str, Any]


class JobRequest(BaseModel):
    """Base of every request."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    label: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z0-9][A-Za-z0-9_.:-]{0,99}$",
        description="A name under which `/v1/latest/{label}` finds the newest succeeded job.",
    )


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with a request, at a JSON pointer."""

    pointer: str
    detail: str


class RefusalError(Exception):
    """The request cannot be served as it stands: a 422 at the door, or the job's error later."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(faults[0].detail)
        self.faults = faults


@dataclass(frozen=True)
class Plan:
    """A checked request, split into chunks that any worker can run in any order."""

    shared: Json
    """Stored once, and given to every chunk and to the merge."""
    chunks: Sequence[Json]
    seconds: float
    """Estimated processor time of the whole job. It picks the queue and meets the work ceiling."""
    result_bytes: int
    """Estimated size of the result with its items."""
    advice: str
    """What to leave out if either estimate is past its ceiling."""


@dataclass(frozen=True)
class Output:
    """What one chunk gives."""

    part: Json
    """Its share of the merge."""
    items: Sequence[Json] = ()
    """Results that are paged to the caller in chunk order, and never pass through the merge."""


RequestT = TypeVar("RequestT", bound=JobRequest)


@dataclass(frozen=True, kw_only=True)
class JobKind(Generic[RequestT]):
    """A request schema, and the ways to split it, to run a chunk and to merge the chunks."""

    name: str
    route: str
    """The collection under /v1, such as "fits"."""
    summary: str
    request: type[RequestT]
    result: type[BaseModel]
    """Describes the merged result to callers. Workers build plain JSON, and tests hold it to this."""
    example: Json
    plan: Callable[[RequestT, Limits], Plan]
    """Runs at the door, calls no compiled code, and raises RefusalError."""
    run: Callable[[Json, Json], Output]
    """Takes `shared` and one chunk. The same input gives the same output."""
    merge: Callable[[Json, Iterable[Json]], Json]
    """Takes `shared` and the parts, lazily and in chunk order."""
    tables: Mapping[str, Callable[[Json, Iterable[Json]], Iterable[Json]]] = field(
        default_factory=dict
    )
    """By name, flat rows from the result and its lazily read items."""
