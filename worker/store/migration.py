"""From format 1, which kept every job whole in Redis under keys of its own, to this one.

Each job is copied and then removed, so a migration that is interrupted goes on where it stopped.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from redis.exceptions import BusyLoadingError

from worker.logs import log
from worker.serialization import decode, encode
from worker.store import keys
from worker.store.contents import Contents, Piece
from worker.store.records import FORMAT
from worker.store.values import EACH_STEP_BYTES, LONE_BYTES, Writer

if TYPE_CHECKING:
    from worker.store.connection import Connection, Values

_TOTALS = keys.SHARED["totals"]
_OLD_TOTALS = "inar:totals"
"""It is removed last, so it is there for as long as any job of format 1 may be."""
_OLD_INDEXES = ("turns", "leases", "expiry", "owner", "jobs", "latest", "once", "processes", "job")
_TEXTS = ("id", "owner", "kind", "label", "request_id", "queue", "status", "once", "error")
_TIMES = ("created", "started", "finished", "expires")
_NUMBERS = ("serial", "total", "done", "next", "items", "charged", "record_bytes")
_LOCK_SECONDS = 60


def migrate(store: "Connection") -> None:
    """Bring the store to this format. Raises a RedisError if another process is doing so."""
    redis = store.redis
    if redis.hget(_TOTALS, "format") is None:
        redis.set(keys.FORMAT, FORMAT)  # From here on, release 1 refuses to touch the store.
        redis.hset(_TOTALS, "format", FORMAT)
    if not redis.exists(_OLD_TOTALS):
        return
    lock = redis.lock(keys.MIGRATION_LOCK, timeout=_LOCK_SECONDS)
    if not lock.acquire(blocking_timeout=_LOCK_SECONDS + 1):
        raise BusyLoadingError("another process is migrating the store")
    try:
        log(f"migrating the store to format {FORMAT}")
        for key in redis.scan_iter("inar:job:*", count=1_000):
            if key.count(b":") == 2:
                _move_job(store, key.decode())
                lock.reacquire()
        _move_the_rest(store)
    finally:
        lock.release()


def _move_job(store: "Connection", key: str) -> None:
    fields: Any = store.redis.hgetall(key)
    old = {name.decode(): value.decode() for name, value in fields.items()}
    if "id" in old and not store.redis.hexists(keys.SHARED["jobs"], old["id"]):
        job: dict[str, Any] = {name: old[name] for name in (*_TEXTS, *_TIMES) if name in old}
        job |= {name: int(old[name]) for name in _NUMBERS}
        job |= {"format": FORMAT, "ttl": float(old["ttl"]), "stages": "", "pass": 0}
        kept, work = store.writer(job["id"], "kept"), store.writer(job["id"], "work")
        values: Values = {
            ("data", name): kept.add(value, LONE_BYTES)
            for name in ("shared", "result")
            if (value := store.field(f"{key}:data", name)) is not None
        }
        if job["status"] in ("queued", "running"):
            job |= _move_work(store, key, job, kept, work)
            job["estimate"] = job["reserved"] = int(old["reserved"])
            job["written"] = int(old.get("written", 0))
        elif job["status"] == "succeeded":
            pieces = (_piece(store, key, chunk, kept) for chunk in range(job["total"]))
            contents = Contents.write(filter(None, pieces), kept)
            values = {**values, ("data", "contents"): kept.add(encode(contents), LONE_BYTES)}
            job["charged"] = job["record_bytes"] + kept.stored_bytes
        kept.flush()
        work.flush()
        job |= {"kept": kept.stored_bytes, "has_blobs": True}
        store.run("adopt", values, id=job["id"], job=job)
    store.redis.unlink(key)
    for group in ("data", "work", "offered"):
        store.redis.unlink(f"{key}:{group}")


def _move_work(
    store: "Connection", key: str, job: dict[str, Any], kept: Writer, work: Writer
) -> dict[str, object]:
    """Chunks that had ended stay ended. Those that were running are offered again."""
    offered = []

    def fields() -> Iterator[tuple[str, bytes]]:
        for chunk in range(job["total"]):
            if (part := store.field(f"{key}:work", f"part:{chunk}")) is not None:
                yield f"part:0.{chunk}", work.add(b"[%b]" % part, EACH_STEP_BYTES)
                if piece := _piece(store, key, chunk, kept):
                    yield f"items:0.{chunk}", work.add(encode(piece), EACH_STEP_BYTES)
            elif (unrun := store.field(f"{key}:work", f"chunk:{chunk}")) is not None:
                yield f"chunk:{chunk}", work.add(unrun, EACH_STEP_BYTES)
                if chunk < job["next"]:
                    offered.append(f"0.{chunk}")

    store.write_fields(keys.work(job["id"]), fields())
    unsettled = job["total"] - job["done"]
    return {
        "chunks": job["total"],
        "parts": job["done"],
        "unsettled": unsettled,
        "offered": offered if unsettled else ["0"],
        "tries": {},
        "waiting": 0,
        "seconds": 0,
    }


def _piece(store: "Connection", key: str, chunk: int, kept: Writer) -> Piece | None:
    lines = store.field(f"{key}:data", f"items:{chunk}")
    if lines is None:
        return None
    return Piece(kept.add(lines).decode(), [str(decode(line)["id"]) for line in lines.split(b"\n")])


def _move_the_rest(store: "Connection") -> None:
    counters: Any = store.redis.hgetall("inar:counters")
    for name, amount in counters.items():
        store.redis.hincrbyfloat(
            keys.SHARED["counters"], name.replace(b":-0", b":0"), float(amount)
        )
        store.redis.hdel("inar:counters", name)
    for key in store.redis.scan_iter("inar:*", count=1_000):
        if key.decode(errors="replace").split(":")[1] in _OLD_INDEXES:
            store.redis.unlink(key)
    store.redis.unlink(_OLD_TOTALS)
