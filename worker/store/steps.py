"""The workers' side of the store: steps are leased, and each is settled once."""

import logging
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from worker.logs import log
from worker.problems import ProblemError, past_ceiling
from worker.store.connection import Connection
from worker.store.records import QUEUES, Queue, Record

_ALIVE_SECONDS = 5


@dataclass(frozen=True)
class Step:
    """A leased chunk, or a merge if `chunk` is None."""

    job: Record
    index: int
    lease: str
    shared: bytes
    chunk: bytes | None


@dataclass(frozen=True)
class Outcome:
    """How a step came out. One that overran costs a try.

    One that is handed back does not, nor one that is demoted: its job moves to the bulk queue.
    """

    name: Literal["part", "result", "failed", "overran", "handed_back", "demoted"]
    body: bytes = b""
    items: bytes = b""


def stored_problem(error: ProblemError) -> bytes:
    return error.problem().model_dump_json().encode()


class Steps(Connection):
    def claim(self, queue: Queue) -> Step | None:
        """The step whose turn it is. Bulk processes take short jobs too."""
        claimed = self.run(
            "claim",
            queues=QUEUES if queue == "bulk" else [queue],
            token=secrets.token_hex(4),
            lease_seconds=self.settings.lease_seconds,
        )
        if claimed is None:
            return None
        job, index, lease, shared, chunk = claimed
        return Step(Record.parse(job), int(index), lease.decode(), shared, chunk)

    def renew(self, step: Step) -> bool:
        """False if the job has ended, or the step was given to another process."""
        seconds = self.settings.lease_seconds
        return bool(self.run("renew", id=step.job.id, lease=step.lease, lease_seconds=seconds))

    def parts(self, job: Record) -> Iterator[bytes]:
        for index in range(job.total):
            part = self.field(job.id, "work", f"part:{index}")
            if part is None:
                raise ProblemError("no_result", "The job was stopped while it was being merged.")
            yield part

    def settle(self, step: Step, outcome: Outcome) -> None:
        names = {"lease": step.lease, "outcome": outcome.name}
        self.run("settle", outcome.body, outcome.items, **names, **self._ceilings)

    @cached_property
    def _ceilings(self) -> dict[str, object]:
        """What settling holds a job to, and the problems that it fails with."""
        size, quota = self.settings.max_result_bytes, self.settings.max_owner_bytes
        full = f"Delete some jobs: your bytes passed the limit of {quota:,} (max_owner_bytes)."
        return {
            "max_tries": self.settings.max_tries,
            "max_result_bytes": size,
            "too_large": stored_problem(past_ceiling("max_result_bytes", size)),
            "max_owner_bytes": quota,
            "over_quota": stored_problem(ProblemError("quota_exceeded", full)),
        }

    def sweep(self, queue: Queue, processes: Sequence[str], *, reclaim: bool) -> None:
        """Vouch for `processes`, remove expired jobs and, if asked, take back lapsed leases."""
        tries = self.settings.max_tries
        problem = ProblemError(
            "worker_lost",
            f"A worker died on each of {tries} tries at the same part of this job (max_tries).",
        )
        lost = self.run(
            "sweep",
            queue=queue,
            processes=processes,
            alive_seconds=_ALIVE_SECONDS,
            reclaim=reclaim,
            max_tries=tries,
            lost=stored_problem(problem),
        )
        for job_id, request_id, step in lost:
            names = {"job_id": job_id.decode(), "request_id": request_id.decode()}
            log("lease lapsed", logging.WARNING, step=step, **names)

    def leave(self, queue: Queue, processes: Sequence[str]) -> None:
        self.redis.zrem(f"inar:processes:{queue}", *processes)
