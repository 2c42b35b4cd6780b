"""What a kind of job consists of. Routes, progress, retries and cancelling are written to it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, Literal, TypeVar

from pydantic import BaseModel

from worker.limits import Limits
from worker.schemas.base import Fault, JobRequest, Json, RefusalError

__all__ = ["Fault", "JobKind", "JobRequest", "Json", "Output", "Plan", "RefusalError", "Stage"]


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
    stages: Sequence[str] = ()
    """The kind's stages that this job goes through, in order, before its chunks are run."""


@dataclass(frozen=True)
class Output:
    """What one chunk gives."""

    part: Json
    """Its share of the merge."""
    items: Sequence[Json] = ()
    """Results that are paged to the caller in chunk order, and never pass through the merge."""


@dataclass(frozen=True)
class Stage:
    """A pass over all chunks, for what each of them must know of the others before it is run."""

    run: Callable[[Json, Json], Json]
    """Takes `shared` and one chunk, and gives its part."""
    reduce: Callable[[Json, Iterable[Json]], Json]
    """Takes `shared` and the parts, lazily and in chunk order. Gives entries to add to `shared`."""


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
    """Describes the merged result to callers. Workers build plain JSON, which tests hold to it."""
    example: Json
    plan: Callable[[RequestT, Limits], Plan]
    """Runs in the API, calls no compiled code, and raises RefusalError."""
    run: Callable[[Json, Json], Output]
    """Takes `shared` and one chunk. The same input gives the same output."""
    merge: Callable[[Json, Iterable[Json]], Json]
    """Takes `shared` and the parts, lazily and in chunk order."""
    tables: Mapping[str, Callable[[Json, Iterable[Json]], Iterable[Json]]] = field(
        default_factory=dict
    )
    """By name, flat rows from the result and its lazily read items."""
    file_series: Literal["one", "many", "either"] | None = None
    """How many series the kind takes from a CSV file, if it takes one."""
    stages: Mapping[str, Stage] = field(default_factory=dict)
    """By name, those that a plan may ask for."""
    span: str | None = None
    """The key under which a chunk holds `[first, stop]`, if it may be cut anywhere between them."""

    def run_stages(self, plan: Plan) -> Json:
        """Go through a plan's stages in this process. Gives the `shared` that its chunks need."""
        shared = plan.shared
        for stage in (self.stages[name] for name in plan.stages):
            shared = shared | stage.reduce(shared, map(partial(stage.run, shared), plan.chunks))
        return shared
