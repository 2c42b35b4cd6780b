"""What the store takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import BaseModel, Json

from worker.problems import Problem, ProblemError

FORMAT = 1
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


@dataclass(frozen=True)
class Submission:
    """A planned request, encoded for the store."""

    kind: str
    label: str | None
    queue: Queue
    shared: bytes
    chunks: Sequence[bytes]
    result_bytes: int

    @property
    def charge(self) -> int:
        """Against its owner's quota, until the job ends and its true size is known."""
        return RECORD_BYTES + len(self.shared) + sum(map(len, self.chunks)) + self.result_bytes


class _Versioned(BaseModel):
    format: int


class Record(_Versioned):
    """A job without its data. Times are seconds since 1970 by the store's clock."""

    id: str
    serial: int
    kind: str
    label: str | None = None
    request_id: str
    status: Status
    created: float
    started: float | None = None
    finished: float | None = None
    expires: float | None = None
    done: int
    total: int
    items: int
    """Their size in bytes."""
    error: Json[Problem] | None = None

    @classmethod
    def parse(cls, stored: bytes) -> Self:
        if (found := _Versioned.model_validate_json(stored).format) > FORMAT:
            raise newer_format(found)
        return cls.model_validate_json(stored)

    @property
    def is_active(self) -> bool:
        return self.status in ("queued", "running")


class QueueStats(BaseModel):
    waiting: int
    age: float
    processes: int


class Stats(BaseModel):
    """The state of the whole store."""

    queues: dict[Queue, QueueStats]
    counters: dict[str, float]
    active_jobs: int
    used_bytes: int
    eviction: str = "noeviction"
