"""A Celery worker for one queue: a warm parent, and the processes that it forks."""

import gc
import logging
import os
import secrets
import sys
import time
import warnings
from contextlib import suppress
from multiprocessing.sharedctypes import RawValue
from typing import Any, NoReturn

from celery import bootsteps, signals
from celery.exceptions import SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from redis.exceptions import RedisError

from worker.broker import create_celery, queue_name
from worker.logs import configure, log
from worker.problems import ProblemError
from worker.resources import cap_memory
from worker.settings import Settings
from worker.store.connection import TURN_TASK
from worker.store.records import Queue
from worker.store.steps import Steps
from worker.tasks import take_turn
from worker.watchdog import STOPPED, Watchdog

_STOP_GRACE_SECONDS = 3
_BLOATED_KIB = 2**20


def work(settings: Settings, queue: Queue) -> NoReturn:
    """Be the worker of a queue until SIGTERM. The kernels are already loaded."""
    configure(queue, settings.log_level)
    sys.exit(Pool(settings, queue).run())


class Pool:
    def __init__(self, settings: Settings, queue: Queue) -> None:
        self.settings = settings
        self.queue: Queue = queue
        self.store = Steps(settings)
        self.app = create_celery(settings)
        name = secrets.token_hex(6)
        size = settings.workers if queue == "bulk" else 1
        self.processes = [f"{name}:{number}" for number in range(size)]
        self._hand_back_at = RawValue("d", float("inf"))  # shared with the forked processes
        self._watchdog: Watchdog

    def run(self) -> int:
        warnings.simplefilter("ignore", SecurityWarning)  # about root, for apps that accept pickle
        self._register()
        gc.freeze()  # so that the forked processes go on sharing the parent's memory
        worker = self.app.Worker(
            queues=[queue_name(self.queue)],
            concurrency=len(self.processes),
            max_memory_per_child=_BLOATED_KIB,
            consumer_cls=_Consumer,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
            redirect_stdouts=False,
            quiet=True,
        )
        worker.start()
        return int(worker.exitcode or 0)

    def _register(self) -> None:
        # The watchdog enforces the time limit. Celery's own is for a step that stalls the watchdog.
        backstop = self.settings.max_chunk_seconds + 2 * self.settings.lease_seconds

        @self.app.task(name=TURN_TASK, time_limit=backstop)  # type: ignore[untyped-decorator]
        def turn() -> None:
            try:
                take_turn(self.store, self._watchdog, self.queue)
            except (RedisError, ProblemError) as error:
                log("turn lost", logging.WARNING, reason=str(error))

        self.app.steps["consumer"].add(type("Sweeper", (_Sweeper,), {"pool": self}))
        signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps our own handlers
        logging.getLogger("celery.worker.request").addFilter(  # The watchdog has said why.
            lambda record: f"exitcode {STOPPED}" not in record.getMessage()
        )
        signals.worker_process_init.connect(self._on_fork)
        signals.worker_shutting_down.connect(self._on_stop)

    def _on_fork(self, **_: object) -> None:
        if self.queue == "bulk":  # Not the parent: on a busy machine its heartbeat must go on.
            os.nice(self.settings.bulk_nice)
        self._watchdog = Watchdog(
            self.store, self.queue, lambda: time.time() > self._hand_back_at.value
        )
        cap_memory(self.settings.max_process_bytes)

    def _on_stop(self, **_: object) -> None:
        self._hand_back_at.value = time.time() + _STOP_GRACE_SECONDS


class _Consumer(Consumer):  # type: ignore[misc]
    def ensure_connected(self, conn: Any) -> Any:
        """Try every second. Celery's own pauses grow to half a minute."""
        return conn.ensure_connection(
            lambda error, _: log("Redis is away", logging.WARNING, reason=str(error)),
            interval_start=1,
            interval_step=0,
            callback=maybe_shutdown,
        )


class _Sweeper(bootsteps.StartStopStep):  # type: ignore[misc]
    """Sweeps from Celery's own loop while that is consuming, so that the heartbeat is true."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    pool: Pool
    _timer: Any = None

    def start(self, consumer: Any) -> None:
        self._defer_reclaiming()
        interval = min(1, self.pool.settings.lease_seconds / 5)
        self._timer = consumer.timer.call_repeatedly(interval, self._sweep, (consumer,))
        self._sweep(consumer)
        log("worker ready", queue=self.pool.queue, processes=len(self.pool.processes))

    def stop(self, consumer: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
            with suppress(RedisError):
                self.pool.store.leave(self.pool.queue, self.pool.processes)

    shutdown = stop

    def _defer_reclaiming(self) -> None:
        """Leases lapse during an outage too. Their holders get a moment to renew them."""
        self._reclaim_from = time.monotonic() + self.pool.settings.lease_seconds / 2

    def _sweep(self, consumer: Any) -> None:
        consumer.pool.maintain_pool()  # Celery alone may take 5 s to replace a process.
        pool, reclaim = self.pool, time.monotonic() > self._reclaim_from
        try:
            pool.store.sweep(pool.queue, pool.processes, reclaim=reclaim)
        except (RedisError, ProblemError) as error:
            log("sweep failed", logging.WARNING, reason=str(error))
            self._defer_reclaiming()
