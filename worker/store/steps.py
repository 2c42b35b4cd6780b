"""The workers' side of the store: steps are leased, and each is settled once."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from worker.logs import log
from worker.problems import ProblemError, past_ceiling
from worker.serialization import decode, encode
from worker.store import keys
from worker.store.connection import Connection, Values
from worker.store.contents import Contents, Piece
from worker.store.records import Message, Queue, Record
from worker.store.values import EACH_STEP_BYTES, LONE_BYTES

_ALIVE_SECONDS = 5
_RESEND_SECONDS = 1


@dataclass(frozen=True)
class Step:
    """A leased chunk, or the end of a pass if `chunk` is None. Its values are as stored."""

    job: Record
    message: Message
    shared: bytes
    chunk: bytes | None

    @property
    def name(self) -> str:
        return self.message.step

    @property
    def is_whole_job(self) -> bool:
        return self.job.total == 1 and self.chunk is not None


@dataclass(frozen=True)
class Outcome:
    """What a step gave: a chunk's parts as a JSON list, a stage's new `shared`, or the result."""

    name: Literal["part", "reduced", "result"]
    body: bytes
    items: Sequence[bytes] = ()
    ids: Sequence[str] = ()
    rest: Sequence[bytes] = ()
    """Chunks that hold the work for which there was no time."""
    seconds: float = 0
    takes_label: bool = True


@dataclass(frozen=True)
class Settlement:
    """An outcome whose blobs are written, or the reason that a step has none.

    One that overran costs a try. One that is handed back does not, nor one that is demoted: its job
    moves to the bulk queue.
    """

    name: Literal["part", "reduced", "result", "failed", "overran", "handed_back", "demoted"]
    problem: ProblemError | None = None
    values: Values = field(default_factory=dict)
    figures: dict[str, object] = field(default_factory=dict)


def _stored(error: ProblemError) -> str:
    return error.problem().model_dump_json()


def _chunk_field(step: str) -> str | None:
    """Every pass reads the plan's own chunks. One that was handed back belongs to its pass."""
    _, *path = step.split(".")
    if not path:
        return None
    return f"chunk:{path[0] if len(path) == 1 else step}"


class Steps(Connection):
    def start(self, message: Message) -> Step | None:
        """Lease a task's step. None if its job has ended, or another copy of it came first."""
        started = self._on_lease("start", message, chunk=_chunk_field(message.step))
        if started is None:
            return None
        job, shared, chunk = started
        if "." in message.step:
            chunk = chunk or b""  # A chunk that has gone missing is no merge.
        return Step(Record.parse(job), message, shared or b"", chunk)

    def renew(self, step: Step) -> bool:
        """False if the job has ended, or the step was given to another process."""
        return bool(self._on_lease("renew", step.message))

    def parts(self, job: Record) -> Iterator[bytes]:
        """Of the job's present pass, in the order of the work: a JSON list for each step."""
        stored = self._of_each_step(job, "part")
        if len(stored) != job.parts:
            raise ProblemError("no_result", "The job was stopped while it was being merged.")
        return map(self.load, stored)

    def _of_each_step(self, job: Record, what: str) -> list[bytes]:
        pattern = f"{what}:{job.pass_}.*"
        fields: dict[bytes, bytes] = dict(self.redis.hscan_iter(keys.work(job.id), pattern, 200))
        order = sorted(fields, key=lambda name: [int(n) for n in name.split(b".")[1:]])
        return [fields[name] for name in order]

    def write(self, step: Step, outcome: Outcome) -> Settlement:
        """Write an outcome's blobs. Nothing refers to them until it is settled."""
        kept, work = self.writer(step.job.id, "kept"), self.writer(step.job.id, "work")
        lines = b"\n".join(outcome.items)
        pieces = [Piece(kept.add(lines).decode(), list(outcome.ids))] if lines else []
        values: dict[Any, bytes] = {}
        if outcome.name == "part":
            values["work", f"part:{step.name}"] = work.add(outcome.body, EACH_STEP_BYTES)
            for piece in pieces:
                values["work", f"items:{step.name}"] = work.add(encode(piece), EACH_STEP_BYTES)
            for number, chunk in enumerate(outcome.rest):
                values["work", f"chunk:{step.name}.{number}"] = work.add(chunk, EACH_STEP_BYTES)
        elif outcome.name == "reduced":
            values["data", "shared"] = kept.add(outcome.body, LONE_BYTES)
        else:
            if step.job.items or pieces:
                contents = Contents.write(pieces or self._pieces(step.job), kept)
                values["data", "contents"] = kept.add(encode(contents), LONE_BYTES)
            values["data", "result"] = kept.add(outcome.body, LONE_BYTES)  # last, for the script
        kept.flush()
        work.flush()
        figures = {
            "has_blobs": kept.has_blobs or work.has_blobs,
            "kept_bytes": kept.stored_bytes,
            "work_bytes": work.stored_bytes,
            "item_bytes": len(lines),
            "body_bytes": len(outcome.body),
            "rest": len(outcome.rest),
            "seconds": outcome.seconds,
            "takes_label": outcome.takes_label,
        }
        return Settlement(outcome.name, None, values, figures | self._limits)

    def _pieces(self, job: Record) -> Iterator[Piece]:
        return (Piece(**decode(self.load(each))) for each in self._of_each_step(job, "items"))

    @cached_property
    def _limits(self) -> dict[str, object]:
        """What an outcome is held to, and the problems that its job then fails with."""
        size, quota = self.settings.max_result_bytes, self.settings.max_owner_bytes
        full = f"Delete some jobs: your bytes passed the limit of {quota:,} (max_owner_bytes)."
        return {
            "short_seconds": self.settings.short_seconds,
            "max_result_bytes": size,
            "too_large": _stored(past_ceiling("max_result_bytes", size)),
            "max_owner_bytes": quota,
            "over_quota": _stored(ProblemError("quota_exceeded", full)),
        }

    def settle(self, step: Step, settlement: Settlement) -> None:
        """Settling twice is harmless."""
        self._on_lease(
            "settle",
            step.message,
            settlement.values,
            outcome=settlement.name,
            problem=settlement.problem and _stored(settlement.problem),
            max_tries=self.settings.max_tries,
            **settlement.figures,
        )

    def _on_lease(
        self, script: str, message: Message, values: Values | None = None, /, **arguments: object
    ) -> Any:
        lease = {"id": message.job_id, "lease": message.lease, "queue": message.queue}
        seconds = self.settings.lease_seconds
        return self.run(script, values, lease_seconds=seconds, **lease, **arguments)

    def sweep(
        self, queue: Queue, processes: Sequence[str], *, idle: int, reclaim: bool
    ) -> list[str]:
        """Do a worker's share of the housekeeping.

        Parameters
        ----------
        queue, processes
            What the worker serves, and the names of the processes that it vouches for.
        idle
            How many of them have no task. So many overdue tasks are sent again.
        reclaim
            Whether lapsed leases are taken back.

        Returns
        -------
        list of str
            Entries of the trash, which the caller must have cleaned.
        """
        tries = self.settings.max_tries
        problem = ProblemError(
            "worker_lost",
            f"A worker died on each of {tries} tries at the same part of this job (max_tries).",
        )
        lapsed, trash = self.run(
            "sweep",
            queue=queue,
            processes=processes,
            alive_seconds=_ALIVE_SECONDS,
            idle=idle,
            resend_seconds=_RESEND_SECONDS,
            reclaim=reclaim,
            max_tries=tries,
            lost=_stored(problem),
        )
        for job_id, request_id, step in (map(bytes.decode, each) for each in lapsed):
            log("lease lapsed", logging.WARNING, job_id=job_id, request_id=request_id, step=step)
        return [entry.decode() for entry in trash]

    def leave(self, queue: Queue, processes: Sequence[str]) -> None:
        self.redis.zrem(keys.SHARED[f"processes_{queue}"], *processes)
