"""The thread that watches over a running step."""

import logging
import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.sharedctypes import RawValue
from typing import NoReturn

from worker.logs import log
from worker.problems import ProblemError, past_ceiling
from worker.store.connection import OUTAGES
from worker.store.steps import Settlement, Step, Steps

STOPPED = 155
"""The exit status that Celery's pool takes for a process that left on purpose."""

_SHUTDOWN_SECONDS = 3


class Watchdog:
    """Renews the step's lease, and ends the process when the step must stop.

    Nothing gentler interrupts a compiled loop, and Celery forks a warm replacement at once.
    """

    def __init__(self, store: Steps) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._running: tuple[Step, float] | None = None

    def share(self) -> None:
        """In a worker's parent, before it forks the processes that are to hear of its shutdown."""
        self._hand_back_at = RawValue("d", math.inf)

    def start(self) -> None:
        """In each process that runs steps."""
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def begin_shutdown(self) -> None:
        self._hand_back_at.value = time.time() + _SHUTDOWN_SECONDS

    def must_hand_back(self) -> bool:
        return bool(time.time() > self._hand_back_at.value)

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
            with self._lock, suppress(*OUTAGES, ProblemError, MemoryError):
                if self._running:
                    self._check(*self._running)

    def _check(self, step: Step, since: float) -> None:
        settings, seconds = self._store.settings, time.monotonic() - since
        if seconds > settings.max_chunk_seconds:
            problem = past_ceiling("max_chunk_seconds", settings.max_chunk_seconds)
            self._store.settle(step, Settlement("overran", problem))
            _stop(step, "past its time limit")
        if self.must_hand_back():
            self._store.settle(step, Settlement("handed_back"))
            _stop(step, "the worker is stopping")
        # Work that cannot be cut may be far past its estimate, and the short queue has one process.
        if step.message.queue == "short" and seconds > max(2, 8 * settings.short_seconds):
            self._store.settle(step, Settlement("demoted"))
            _stop(step, "too long for the short queue")
        if not self._store.renew(step):
            _stop(step, "no longer wanted")


def _stop(step: Step, reason: str) -> NoReturn:
    names = {"job_id": step.job.id, "request_id": step.job.request_id, "step": step.name}
    log("step stopped", logging.WARNING, reason=reason, **names)
    os._exit(STOPPED)
