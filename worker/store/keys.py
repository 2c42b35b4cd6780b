"""The keys in Redis. A script is given every key that it touches, as proxies and clusters demand.

So records and indexes stand in a fixed set of keys, and only a job's values have keys of their own.
"""

from worker.store.records import QUEUES

FORMAT = "inar:format"
"""Where every release looks first, so that an earlier one refuses a newer store."""
ENDED_CHANNEL = "inar:ended"

_PREFIX = "inar:{store}:"  # The braces put all keys in one slot of a sharded server.
_OF_THE_STORE = (
    "jobs",  # hash: each job's record, as JSON
    "totals",  # hash: the format, waiting steps, active jobs, memory kept free for them
    "counters",  # hash: what the metrics count
    "usage",  # hash: "OWNER jobs", "OWNER active", "OWNER bytes", "OWNER serial"
    "by_owner",  # sorted text: "OWNER SERIAL JOB"
    "labels",  # sorted text: "OWNER LABEL SERIAL JOB", for the jobs that took their label
    "once",  # hash: the job of "OWNER DIGEST", an idempotency key
    "expiry",  # ended jobs by the time they expire
    "trash",  # "JOB SCOPE" by the time it is to be removed
)
_OF_EACH_QUEUE = (
    "owners",  # owners with a step that waits, by their last turn
    "line",  # sorted text: "OWNER TURN JOB", for the jobs with a step that waits
    "sent",  # the outbox: "JOB STEP TOKEN" by when it was posted, until its task begins
    "leases",  # the same by deadline, from then until it is settled
    "processes",  # worker processes by the deadline of their next heartbeat
)

SHARED = {
    name: _PREFIX + name
    for name in (
        *_OF_THE_STORE,
        *(f"{kind}_{queue}" for kind in _OF_EACH_QUEUE for queue in QUEUES),
    )
}
MIGRATION_LOCK = _PREFIX + "migration"


def data(job_id: str) -> str:
    """A hash that lasts as long as the job: `shared`, `result`, and the `contents` of its items."""
    return f"{_PREFIX}data:{job_id}"


def work(job_id: str) -> str:
    """A hash that lasts until the job ends: `chunk:N`, `chunk:STEP`, `part:STEP`, `items:STEP`."""
    return f"{_PREFIX}work:{job_id}"


def blobs(folder: str) -> str:
    """A hash of blobs by name, where there is no other place for them."""
    return f"{_PREFIX}blobs:{folder}"
