"""The callers' side of the store. An owner reaches only the owner's own jobs."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from worker.logs import log
from worker.problems import ProblemError
from worker.serialization import decode, encode
from worker.store import keys
from worker.store.blobs import MissingBlobError
from worker.store.cleaning import clean
from worker.store.connection import OUTAGES, Connection
from worker.store.contents import Contents
from worker.store.records import Record, Usage, missing_data
from worker.store.server import eviction_refusal
from worker.store.uploads import Upload, digest

_LIMITS = {
    "max_owner_jobs": "Wait for a job or cancel one: your unfinished jobs are at the limit of {:,}",
    "max_owner_bytes": "Delete some jobs: your stored bytes would pass the limit of {:,}",
    "max_queued_jobs": "The queue is full, at its limit of {:,} jobs",
    "max_store_bytes": "The store is full, at its limit of {:,} bytes",
}
_JOBS_A_CALL = 200
_REPLICA_MILLISECONDS = 1_000


def _no_such_job() -> ProblemError:
    return ProblemError("not_found", "There is no such job. It may have expired or been deleted.")


def _found(stored: bytes | None) -> Record:
    if stored is None:
        raise _no_such_job()
    return Record.parse(stored)


class Jobs(Connection):
    def submit(
        self,
        owner: str,
        upload: Upload,
        *,
        request_id: str,
        idempotency_key: str | None = None,
        awaited: bool = False,
    ) -> Record:
        """Store a job, or find the first one of its idempotency key."""
        job = upload.record | {"request_id": request_id, "awaited": awaited}
        if idempotency_key is not None:
            job |= {"once": digest(idempotency_key.encode()), "fingerprint": upload.fingerprint}
        limits = {name: getattr(self.settings, name) for name in _LIMITS}
        names = {"id": job["id"], "owner": owner, "written_ahead": upload.written_ahead}
        verdict, *reply = self.run("submit", upload.values, job=job, limits=limits, **names)
        match verdict.decode():
            case "stored" | "repeat":
                self._confirm()
                return Record.parse(reply[0])
            case "conflict":
                detail = "This Idempotency-Key was used for a different request. Send a new key."
                raise ProblemError("idempotency_conflict", detail)
            case "maxmemory":
                raise ProblemError("unavailable", "Redis is close to its own limit (maxmemory).")
            case "eviction":
                raise ProblemError("unavailable", eviction_refusal("allkeys-*") + ".")
            case name:
                detail = f"{_LIMITS[name].format(limits[name])} ({name})."
                raise ProblemError("quota_exceeded" if "owner" in name else "unavailable", detail)

    def _confirm(self) -> None:
        """Accept no job that only one server's memory holds.

        Redis answers the write that fails to reach its disk as if it had, and refuses only what
        comes after. A replica is waited for, since a failover keeps only what that has.
        """
        if not (self.server and self.server.replicas):
            self.redis.ping()
            return
        calls = self.redis.pipeline(transaction=False)  # WAIT counts its own connection's writes.
        calls.hincrby(keys.SHARED["totals"], "turn", 1)
        calls.wait(1, _REPLICA_MILLISECONDS)
        if not calls.execute()[1]:
            log("no replica has confirmed a job", logging.WARNING)

    def get(self, owner: str, job_id: str) -> Record:
        return _found(self.run("get", owner=owner, id=job_id))

    def latest(self, owner: str, label: str) -> Record:
        stored = self.run("get", owner=owner, label=label)
        if stored is None:
            raise ProblemError("not_found", "No job with this label has succeeded.")
        return Record.parse(stored)

    def cancel(self, owner: str, job_id: str) -> Record:
        return _found(self.run("cancel", owner=owner, id=job_id))

    def delete(self, owner: str, job_id: str) -> None:
        if not self._delete(owner, [job_id]):
            raise _no_such_job()

    def delete_many(self, owner: str, filters: Mapping[str, str], before: float | None) -> int:
        """Remove the jobs that match and were created before a time. Gives their number."""
        matches = self.newest_first(owner, filters)
        ids = (job.id for job in matches if before is None or job.created < before)
        deleted = 0
        while some := list(islice(ids, _JOBS_A_CALL)):
            deleted += self._delete(owner, some, filters.get("status"))
        return deleted

    def _delete(self, owner: str, ids: Sequence[str], status: str | None = None) -> int:
        removed = self.run("delete", owner=owner, ids=ids, status=status)
        if removed:
            with suppress(*OUTAGES):  # A worker will do it otherwise.
                clean(
                    self,
                    [f"{id_.decode()} {scope}" for id_ in removed for scope in ("keys", "all")],
                )
        return len(removed)

    def newest_first(
        self, owner: str, filters: Mapping[str, str], before: int | None = None
    ) -> Iterator[Record]:
        """The jobs with a serial number under `before` whose fields are as in `filters`."""
        while True:
            found, last = self.run("list", owner=owner, filters=filters, before=before)
            yield from map(Record.parse, found)
            if last is None:
                return
            before = int(last)

    def usage(self, owner: str) -> Usage:
        counts: Any = self.redis.hmget(
            keys.SHARED["usage"], [f"{owner} {n}" for n in Usage._fields]
        )
        return Usage(*(int(count or 0) for count in counts))

    def result(self, job: Record) -> bytes:
        return self._data(job, "result")

    def shared(self, job: Record) -> bytes:
        return self._data(job, "shared")

    def items(
        self, job: Record, first_piece: int = 0, skip: int = 0
    ) -> Iterator[tuple[int, int, bytes]]:
        """Each item with its piece and its place there. One piece is in memory at a time."""
        pieces = self._contents(job).pieces
        for piece in range(first_piece, len(pieces)):
            for place, line in enumerate(self.value(job, pieces[piece].encode()).split(b"\n")):
                if piece > first_piece or place >= skip:
                    yield piece, place, line

    def items_of(self, job: Record, name: str) -> Iterator[bytes]:
        """The items whose id is written as `name`. Only the pieces that hold them are read."""
        spelling = encode(name)[1:-1]
        for piece in self._contents(job).holding(name, lambda stored: self.value(job, stored)):
            for line in self.value(job, piece.encode()).split(b"\n"):
                if spelling in line and str(decode(line)["id"]) == name:
                    yield line

    def _contents(self, job: Record) -> Contents:
        return Contents(**decode(self._data(job, "contents"))) if job.items else Contents([], [])

    def _data(self, job: Record, name: str) -> bytes:
        stored = self.field(keys.data(job.id), name)
        if stored is None:
            raise _no_such_job()
        return self.value(job, stored)

    def value(self, job: Record, stored: bytes) -> bytes:
        """One of a job's stored values. A job deleted meanwhile must not pass for a shorter one."""
        try:
            return self.load(stored)
        except MissingBlobError:
            self.get(job.owner, job.id)
            raise missing_data() from None
