"""A planned job's values on their way into the store, ahead of its record."""

from dataclasses import dataclass
from hashlib import sha256

from worker.schemas.base import Json
from worker.store import keys
from worker.store.connection import Connection, Values
from worker.store.records import RECORD_BYTES, Submission
from worker.store.values import EACH_STEP_BYTES, LONE_BYTES

# A chunk that only names a range of work stays in Redis, and one that holds series does not.
_RANGE_BYTES = 128


@dataclass(frozen=True)
class Upload:
    """What is left for the script that stores the job. It is small, however large the job."""

    record: Json
    values: Values
    fingerprint: str
    """Of what was asked, however it was spelt: a form's boundary differs on every retry."""
    written_ahead: bool


def digest(*pieces: bytes) -> str:
    hashed = sha256()
    for piece in pieces:
        hashed.update(piece)
    return hashed.hexdigest()


def upload(store: Connection, job_id: str, submission: Submission) -> Upload:
    """Write what is large of a submission. It is removed again unless the job is then stored."""
    settings, is_reserved = store.settings, False

    def reserve() -> None:
        nonlocal is_reserved
        if not is_reserved:
            store.run("reserve", id=job_id, seconds=2 * settings.max_chunk_seconds + 60)
            is_reserved = True

    store.check_room()
    kept, work = store.writer(job_id, "kept", reserve), store.writer(job_id, "work", reserve)
    values: Values = {("data", "shared"): kept.add(submission.shared, LONE_BYTES)}
    chunks = submission.chunks
    if len(chunks) == 1:
        values = {**values, ("work", "chunk:0"): work.add(chunks[0], LONE_BYTES)}
    elif chunks:
        reserve()
        fields = ((f"chunk:{n}", work.add(chunk, _RANGE_BYTES)) for n, chunk in enumerate(chunks))
        store.write_fields(keys.work(job_id), fields)
    kept.flush()
    work.flush()

    in_redis = submission.result_bytes
    if settings.blob_url:
        in_redis = min(in_redis, LONE_BYTES + len(chunks) * EACH_STEP_BYTES)
    record = {
        "id": job_id,
        "kind": submission.kind,
        "queue": submission.queue,
        "ttl": submission.ttl or settings.result_ttl,
        "own_ttl": submission.ttl is not None,
        "stages": " ".join(submission.stages),
        "chunks": len(chunks),
        "total": len(chunks) * (len(submission.stages) + 1),
        "has_blobs": kept.has_blobs or work.has_blobs,
        "record_bytes": RECORD_BYTES,
        "kept": kept.stored_bytes,
        "estimate": submission.result_bytes,
        "reserved": in_redis,
        "charged": RECORD_BYTES + kept.stored_bytes + work.stored_bytes + submission.result_bytes,
    }
    if submission.label is not None:
        record["label"] = submission.label
    heading = f"{submission.kind} {submission.label} {submission.ttl} {submission.stages}".encode()
    return Upload(record, values, digest(heading, submission.shared, *chunks), is_reserved)
