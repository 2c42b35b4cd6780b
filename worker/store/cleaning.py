"""Removing the values of jobs that have gone, which the scripts can only list as trash.

An entry is "JOB SCOPE", and the scopes are:

- `keys`: the two hashes of a job that has no blobs;
- `work`: the blobs that a job needed until it ended;
- `all`: everything; and `late`, the same again, for what a stopped step went on to write.
"""

from collections.abc import Sequence
from contextlib import suppress

from worker.store import keys
from worker.store.blobs import MissingBlobError
from worker.store.connection import Connection
from worker.store.values import Lifetime, folder_of

_LIFETIMES: dict[str, tuple[Lifetime, ...]] = {
    "keys": (),
    "work": ("work",),
    "all": ("work", "kept"),
    "late": ("work", "kept"),
}


def clean(store: Connection, entries: Sequence[str]) -> None:
    """Remove those of the entries that are still listed, and then the entries."""
    trash = keys.SHARED["trash"]
    places = [store.blobs_at("redis")]
    with suppress(MissingBlobError):
        places.append(store.blobs_at("outside"))
    for entry, due in zip(entries, store.redis.zmscore(trash, list(entries)), strict=True):
        if due is None:
            continue
        job_id, scope = entry.split()
        for lifetime in _LIFETIMES[scope]:
            for blobs in places:
                blobs.remove(folder_of(job_id, lifetime))
        if scope != "work":
            store.redis.unlink(keys.data(job_id), keys.work(job_id))
        store.redis.zrem(trash, entry)
