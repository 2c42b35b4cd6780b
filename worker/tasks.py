"""One turn of a worker process: claim a step, run it, settle it."""

import logging
import time

from redis.exceptions import RedisError

from inar_engine.errors import InarError
from worker.kinds import KINDS
from worker.kinds.base import RefusalError
from worker.logs import log
from worker.problems import ProblemError, past_ceiling
from worker.serialization import decode, encode, encode_public
from worker.store.records import Queue
from worker.store.steps import Outcome, Step, Steps, stored_problem
from worker.watchdog import Watchdog


def take_turn(store: Steps, watchdog: Watchdog, queue: Queue) -> None:
    step = store.claim(queue)
    if step is None:
        return
    began = time.perf_counter()
    with watchdog.watching(step):
        outcome = _attempt(store, step)
    _settle(store, step, outcome)
    log(
        "step ended",
        logging.DEBUG if outcome.name == "part" else logging.INFO,
        job_id=step.job.id,
        request_id=step.job.request_id,
        kind=step.job.kind,
        step=step.index,
        outcome=outcome.name,
        seconds=round(time.perf_counter() - began, 4),
    )


def _attempt(store: Steps, step: Step) -> Outcome:
    try:
        return _run(store, step)
    except RedisError:
        return Outcome("handed_back")
    except ProblemError as error:
        problem = error
    except RefusalError as error:
        problem = ProblemError.of(error)
    except InarError as error:
        problem = ProblemError("computation_failed", str(error))
    except MemoryError:
        problem = past_ceiling("max_process_bytes", store.settings.max_process_bytes)
    except Exception as error:
        log(
            "step crashed", logging.ERROR, error, job_id=step.job.id, request_id=step.job.request_id
        )
        problem = ProblemError("internal_error", "The job met a fault of ours, which was logged.")
    return Outcome("failed", stored_problem(problem))


def _run(store: Steps, step: Step) -> Outcome:
    kind, shared = KINDS[step.job.kind], decode(step.shared)
    if step.chunk is None:
        result = kind.merge(shared, map(decode, store.parts(step.job)))
        return Outcome("result", encode_public(result))
    output = kind.run(shared, decode(step.chunk))
    items = b"\n".join(map(encode_public, output.items))
    if step.job.total == 1:
        return Outcome("result", encode_public(kind.merge(shared, iter([output.part]))), items)
    return Outcome("part", encode(output.part), items)


def _settle(store: Steps, step: Step, outcome: Outcome) -> None:
    """Finished work outlasts an outage of Redis. Settling twice is harmless."""
    deadline = time.monotonic() + 6 * store.settings.lease_seconds
    while True:
        try:
            return store.settle(step, outcome)
        except RedisError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)
