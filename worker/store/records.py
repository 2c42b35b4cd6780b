"""What the store takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, Field, Json

from worker.problems import Problem, ProblemError

FORMAT = 2
"""Of everything stored. Raise it with any change that an earlier release would misread."""

RECORD_BYTES = 1_500
"""What a job is charged for its record and its places in the indexes."""

Queue = Literal["short", "bulk"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
QUEUES: tuple[Queue, Queue] = ("short", "bulk")


def newer_format(found: int) -> ProblemError:
    return ProblemError(
        "unavailable",
        f"The store holds jobs of format {found}, and this release reads up to format {FORMAT}. "
        "Upgrade inar-service.",
    )


def missing_data() -> ProblemError:
    return ProblemError(
        "internal_error",
        "The job's data is missing or damaged. "
        "Every API and worker must reach the same place under INAR_BLOB_URL.",
    )


class Message(NamedTuple):
    """A task that the store has posted: one step of a job, for one of the queues."""

    queue: Queue
    kind: str
    job_id: str
    step: str
    token: str
    """Tells this sending of the step from an earlier one, whose lease has lapsed."""

    @classmethod
    def parse(cls, queue: bytes, kind: bytes, lease: bytes) -> Self:
        named: Queue = "short" if queue == b"short" else "bulk"
        return cls(named, kind.decode(), *lease.decode().split())

    @property
    def lease(self) -> str:
        return f"{self.job_id} {self.step} {self.token}"


@dataclass(frozen=True)
class Submission:
    """A planned request, encoded for the store."""

    kind: str
    label: str | None
    queue: Queue
    shared: bytes
    chunks: Sequence[bytes]
    result_bytes: int
    stages: Sequence[str] = ()
    ttl: float | None = None

    @property
    def charge(self) -> int:
        """The most that its owner is charged, until the job ends and its true size is known."""
        return RECORD_BYTES + len(self.shared) + sum(map(len, self.chunks)) + self.result_bytes


class _Versioned(BaseModel):
    format: int


class Record(_Versioned):
    """A job without its data. Times are seconds since 1970 by the store's clock."""

    id: str
    owner: str
    serial: int
    kind: str
    label: str | None = None
    request_id: str
    status: Status
    queue: Queue
    created: float
    started: float | None = None
    finished: float | None = None
    expires: float | None = None
    done: int
    total: int
    items: int
    """Their size in bytes."""
    stages: str
    pass_: int = Field(alias="pass")
    """How many of its stages the job has been through."""
    parts: int = 0
    """How many steps of this pass have ended."""
    error: Json[Problem] | None = None

    @classmethod
    def parse(cls, stored: bytes) -> Self:
        if (found := _Versioned.model_validate_json(stored).format) > FORMAT:
            raise newer_format(found)
        return cls.model_validate_json(stored)

    @property
    def is_active(self) -> bool:
        return self.status in ("queued", "running")

    @property
    def stage(self) -> str | None:
        """The stage that the job is in; None once its own chunks are run."""
        stages = self.stages.split()
        return stages[self.pass_] if self.pass_ < len(stages) else None


class Usage(NamedTuple):
    """What one owner has in the store."""

    jobs: int
    active: int
    bytes: int


class QueueStats(BaseModel):
    waiting: int
    age: float
    processes: int


class Stats(BaseModel):
    """The state of the whole store."""

    queues: dict[Queue, QueueStats]
    counters: dict[str, float]
    active_jobs: int
    usage: dict[str, int]

    def by_owner(self) -> dict[str, Usage]:
        owners = sorted({name.split()[0] for name in self.usage})
        return {
            owner: Usage(*(self.usage.get(f"{owner} {name}", 0) for name in Usage._fields))
            for owner in owners
        }
