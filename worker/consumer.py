"""What a worker's parent process adds to Celery's consumer: quick reconnection, and sweeping."""

import logging
import secrets
import time
from contextlib import suppress
from typing import Any

from celery import bootsteps
from celery.worker import consumer, state

from worker.broker import Publisher, queue_name
from worker.logs import log
from worker.problems import ProblemError
from worker.store.connection import OUTAGES
from worker.store.records import QUEUES
from worker.store.steps import Steps


class Consumer(consumer.Consumer):  # type: ignore[misc]
    def ensure_connected(self, conn: Any) -> Any:
        """Try every second. Celery's own pauses grow to half a minute."""
        event = "Redis is away" if conn.transport.driver_type == "redis" else "the broker is away"
        return conn.ensure_connection(
            lambda error, _: log(event, logging.WARNING, reason=str(error)),
            interval_start=1,
            interval_step=0,
            callback=state.maybe_shutdown,
        )


class Sweeper(bootsteps.StartStopStep):  # type: ignore[misc]
    """Sweeps from Celery's own loop while that is consuming, so that the heartbeat is true."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    store: Steps
    publisher: Publisher

    def __init__(self, parent: Any, **options: Any) -> None:
        super().__init__(parent, **options)
        self._name = secrets.token_hex(6)
        self._timer: Any = None

    def start(self, consumer: Any) -> None:
        served = {queue.name for queue in consumer.task_consumer.queues}
        self._queues = [queue for queue in QUEUES if queue_name(queue) in served]
        self._processes = [f"{self._name}:{n}" for n in range(consumer.pool.num_processes)]
        self._defer_reclaiming()
        interval = min(1, self.store.settings.lease_seconds / 5)
        self._timer = consumer.timer.call_repeatedly(interval, self._sweep, (consumer,))
        self._sweep(consumer)
        log("worker ready", queue=",".join(self._queues), processes=len(self._processes))

    def stop(self, consumer: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
            with suppress(*OUTAGES):
                for queue in self._queues:
                    self.store.leave(queue, self._processes)

    shutdown = stop

    def _defer_reclaiming(self) -> None:
        """Leases lapse during an outage too. Their holders get a moment to renew them."""
        self._reclaim_from = time.monotonic() + self.store.settings.lease_seconds / 2

    def _sweep(self, consumer: Any) -> None:
        consumer.pool.maintain_pool()  # Celery alone may take 5 s to replace a process.
        idle = len(self._processes) - len(state.reserved_requests)
        reclaim = time.monotonic() > self._reclaim_from
        try:
            self.store.inspect()
            for queue in self._queues:
                if trash := self.store.sweep(queue, self._processes, idle=idle, reclaim=reclaim):
                    self.publisher.order_cleaning(trash)
        except (*OUTAGES, ProblemError) as error:
            log("sweep failed", logging.WARNING, reason=str(error))
            self._defer_reclaiming()
