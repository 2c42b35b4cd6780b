"""The Celery tasks: one for each kind of job, on a base that owns leases, failures and the log."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

from celery import Celery, Task

from inar_engine.errors import InarError
from worker import logs
from worker.broker import CLEAN_TASK, queue_name, task_name
from worker.execution import execute
from worker.kinds import KINDS
from worker.kinds.base import JobKind, RefusalError
from worker.logs import log
from worker.problems import ProblemError, past_ceiling
from worker.store.blobs import MissingBlobError
from worker.store.cleaning import clean
from worker.store.connection import OUTAGES
from worker.store.records import Message, Queue, missing_data
from worker.store.steps import Settlement, Step, Steps
from worker.watchdog import Watchdog

T = TypeVar("T")

_RETRY_SECONDS = 0.2
_LEASES_OF_PATIENCE = 6


class StepTask(Task):  # type: ignore[misc]
    """Runs one step of a job. A message that comes twice, or after its job has ended, does nothing.

    Retries are the store's business: a step whose lease lapses is sent again, as a new task.
    """

    kind: JobKind[Any]
    store: Steps
    watchdog: Watchdog

    def run(self, job_id: str, step: str, token: str) -> None:
        is_short = self.request.delivery_info["routing_key"] == queue_name("short")
        queue: Queue = "short" if is_short else "bulk"
        with logs.context(job_id=job_id, kind=self.kind.name, step=step):
            try:
                if leased := self.store.start(Message(queue, self.kind.name, job_id, step, token)):
                    with logs.context(request_id=leased.job.request_id):
                        self._see_through(leased)
            except (*OUTAGES, ProblemError) as error:
                log("step postponed", logging.WARNING, reason=str(error))

    def _see_through(self, step: Step) -> None:
        began = time.perf_counter()
        with self.watchdog.watching(step):
            settlement = self._attempt(step)
        # For as long as it takes: a lease that lapsed in an outage would cost the job a try.
        _retry(lambda: self.store.settle(step, settlement), self.watchdog.must_hand_back)
        level = logging.DEBUG if settlement.name == "part" else logging.INFO
        seconds = round(time.perf_counter() - began, 4)
        log("step ended", level, outcome=settlement.name, seconds=seconds)

    def _attempt(self, step: Step) -> Settlement:
        settings = self.store.settings
        try:
            outcome = execute(self.kind, step, self.store)
            deadline = time.monotonic() + _LEASES_OF_PATIENCE * settings.lease_seconds
            return _retry(
                lambda: self.store.write(step, outcome), lambda: time.monotonic() > deadline
            )
        except OUTAGES as error:
            log("step postponed", logging.WARNING, reason=str(error))
            time.sleep(1)
            return Settlement("handed_back")
        except ProblemError as error:
            problem = error
        except RefusalError as error:
            problem = ProblemError.of(error)
        except InarError as error:
            problem = ProblemError("computation_failed", str(error))
        except MemoryError:
            problem = past_ceiling("max_process_bytes", settings.max_process_bytes)
        except MissingBlobError:
            problem = missing_data()
        except Exception as error:
            log("step crashed", logging.ERROR, error)
            detail = "The job met a fault of ours, which was logged."
            problem = ProblemError("internal_error", detail)
        return Settlement("failed", problem)


def _retry(call: Callable[[], T], gives_up: Callable[[], bool]) -> T:
    """Finished work outlasts an outage of the store, or a full disk."""
    while True:
        try:
            return call()
        except OUTAGES:
            if gives_up():
                raise
            time.sleep(_RETRY_SECONDS)


def register(app: Celery, store: Steps, watchdog: Watchdog) -> None:
    """Give an app its tasks."""
    for kind in KINDS.values():
        own = {"name": task_name(kind.name), "kind": kind, "store": store, "watchdog": watchdog}
        app.register_task(type(f"{kind.name.title()}Task", (StepTask,), own)())

    def remove_trash(entries: list[str]) -> None:
        try:
            clean(store, entries)
        except OUTAGES as error:
            log("cleaning postponed", logging.WARNING, reason=str(error))

    def turn() -> None:
        """Release 1's only task. Its jobs are sent anew when the store is migrated."""

    app.task(remove_trash, name=CLEAN_TASK, shared=False)
    app.task(turn, name="inar.turn", shared=False)
