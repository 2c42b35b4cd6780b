"""The thread that watches over a running step."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from redis.exceptions import RedisError

from worker.logs import log
from worker.problems import ProblemError, past_ceiling
from worker.store.records import Queue
from worker.store.steps import Outcome, Step, Steps, stored_problem

STOPPED = 155
"""The exit status that Celery's pool takes for a process that left on purpose."""


class Watchdog:
    """Renews the step's lease, and ends the process when the step must stop.

    Nothing gentler interrupts a compiled loop, and Celery forks a warm replacement at once.
    """

    def __init__(self, store: Steps, queue: Queue, must_hand_back: Callable[[], bool]) -> None:
        self._store = store
        self._must_hand_back = must_hand_back
        # An estimate can be far too low, and the short queue has only this one process.
        patience = max(2, 8 * store.settings.short_seconds)
        self._demote_after = patience if queue == "short" else math.inf
        self._lock = threading.Lock()
        self._running: tuple[Step, float] | None = None
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    @contextmanager
    def watching(self, step: Step) -> Iterator[None]:
        self._running = step, time.monotonic()
        try:
            yield
        finally:
            with self._lock:  # The process may only be ended while it is inside a step.
                self._running = None

    def _watch(self) -> None:
        while True:
            time.sleep(min(0.5, self._store.settings.lease_seconds / 5))
            with self._lock, suppress(RedisError, ProblemError, MemoryError):
                if self._running:
                    self._check(*self._running)

    def _check(self, step: Step, since: float) -> None:
        limit = self._store.settings.max_chunk_seconds
        if time.monotonic() - since > limit:
            problem = stored_problem(past_ceiling("max_chunk_seconds", limit))
            self._store.settle(step, Outcome("overran", problem))
            _stop(step, "past its time limit")
        if self._must_hand_back():
            self._store.settle(step, Outcome("handed_back"))
            _stop(step, "the worker is stopping")
        if time.monotonic() - since > self._demote_after:
            self._store.settle(step, Outcome("demoted"))
            _stop(step, "too long for the short queue")
        if not self._store.renew(step):
            _stop(step, "no longer wanted")


def _stop(step: Step, reason: str) -> NoReturn:
    names = {"job_id": step.job.id, "request_id": step.job.request_id, "step": step.index}
    log("step stopped", logging.WARNING, reason=reason, **names)
    os._exit(STOPPED)
