"""The callers' side of the store. An owner reaches only the owner's own jobs."""

from collections.abc import Iterator, Mapping
from hashlib import sha256

from worker.problems import ProblemError
from worker.store.connection import Connection
from worker.store.records import RECORD_BYTES, Record, Submission

_LIMITS = {
    "max_owner_jobs": "Wait for a job or cancel one: your unfinished jobs are at the limit of {:,}",
    "max_owner_bytes": "Delete some jobs: your stored bytes would pass the limit of {:,}",
    "max_queued_jobs": "The queue is full, at its limit of {:,} jobs",
    "max_store_bytes": "The store is full, at its limit of {:,} bytes",
}


def _no_such_job() -> ProblemError:
    return ProblemError("not_found", "There is no such job. It may have expired or been deleted.")


def _found(stored: bytes | None) -> Record:
    if stored is None:
        raise _no_such_job()
    return Record.parse(stored)


def _fingerprint(submission: Submission) -> str:
    """Of what was asked, however it was spelt: an upload's boundary differs on every retry."""
    digest = sha256(f"{submission.kind} {submission.label}".encode())
    for piece in (submission.shared, *submission.chunks):
        digest.update(piece)
    return digest.hexdigest()


class Jobs(Connection):
    def submit(
        self,
        owner: str,
        submission: Submission,
        *,
        job_id: str,
        request_id: str,
        idempotency_key: str | None = None,
        awaited: bool = False,
    ) -> Record:
        """Store a job, or find the first one of its idempotency key."""
        job = {
            "id": job_id,
            "request_id": request_id,
            "kind": submission.kind,
            "queue": submission.queue,
            "ttl": self.settings.result_ttl,
            "record_bytes": RECORD_BYTES,
            "reserved": submission.result_bytes,
            "charged": submission.charge,
        }
        if awaited:
            job["awaited"] = 1
        if submission.label is not None:
            job["label"] = submission.label
        if idempotency_key is not None:
            job["once"] = sha256(idempotency_key.encode()).hexdigest()
            job["fingerprint"] = _fingerprint(submission)
        limits = {name: getattr(self.settings, name) for name in _LIMITS}
        verdict, *reply = self.run(
            "submit", submission.shared, *submission.chunks, owner=owner, job=job, limits=limits
        )
        match verdict.decode():
            case "stored" | "repeat":
                return Record.parse(reply[0])
            case "conflict":
                detail = "This Idempotency-Key was used for a different request. Send a new key."
                raise ProblemError("idempotency_conflict", detail)
            case "maxmemory":
                raise ProblemError("unavailable", "Redis is close to its own limit (maxmemory).")
            case name:
                detail = f"{_LIMITS[name].format(limits[name])} ({name})."
                raise ProblemError("quota_exceeded" if "owner" in name else "unavailable", detail)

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
        _found(self.run("delete", owner=owner, id=job_id))

    def newest_first(
        self, owner: str, filters: Mapping[str, str], before: int | None = None
    ) -> Iterator[Record]:
        """The jobs with a serial number under `before` whose fields are as in `filters`."""
        bound = "+inf" if before is None else str(before)
        while True:
            found, last = self.run("list", owner=owner, filters=filters, before=bound)
            yield from map(Record.parse, found)
            if last is None:
                return
            bound = last.decode()

    def result(self, job: Record) -> bytes:
        return self._data(job, "result")

    def shared(self, job: Record) -> bytes:
        return self._data(job, "shared")

    def items(
        self, job: Record, first_chunk: int = 0, skip: int = 0
    ) -> Iterator[tuple[int, int, bytes]]:
        """Each item with its chunk and its place there. One chunk is in memory at a time."""
        for chunk in range(first_chunk, job.total if job.items else 0):
            lines = self.field(job.id, "data", f"items:{chunk}")
            if lines is None:
                self.shared(job)  # A job deleted meanwhile must not pass for a shorter one.
                continue
            for place, line in enumerate(lines.split(b"\n")):
                if chunk > first_chunk or place >= skip:
                    yield chunk, place, line

    def _data(self, job: Record, name: str) -> bytes:
        value = self.field(job.id, "data", name)
        if value is None:
            raise _no_such_job()
        return value
