"""How Celery is set up, and how tasks are sent through it."""

import logging
import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from celery import Celery

from worker import redis_url
from worker.logs import log
from worker.redis_url import TIMEOUT_SECONDS
from worker.settings import Settings
from worker.store.records import QUEUES, Message, Queue

CLEAN_TASK = "inar.clean"
_PAUSE_SECONDS = 1
_SHOWN_CHARACTERS = 200


def task_name(kind: str) -> str:
    return f"inar.{kind}"


def queue_name(queue: Queue) -> str:
    return f"inar:queue:{queue}"


def create_celery(settings: Settings) -> Celery:
    """An app with no tasks. It has no result backend, since the store keeps the jobs."""
    # Celery lets these override an app's own settings, and they would be meant for another app.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("inar")
    app.conf.update(
        _transport(settings.broker_url or settings.store_url),
        accept_content=["json"],
        task_ignore_result=True,
        task_queues={name: {"routing_key": name} for name in map(queue_name, QUEUES)},
        task_default_queue=queue_name("bulk"),
        task_publish_retry=False,
        # The watchdog enforces the time limit. This one is for a step that stalls the watchdog.
        task_time_limit=settings.max_chunk_seconds + 2 * settings.lease_seconds,
        broker_connection_timeout=TIMEOUT_SECONDS,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        control_exchange="inar",  # so that another app on the same broker is not addressed
        worker_concurrency=settings.workers,
        worker_consumer="worker.consumer:Consumer",
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_disable_rate_limits=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_max_memory_per_child=2**20,  # KiB
        worker_proc_alive_timeout=60,
        worker_pool_start_method="fork",
    )
    return app


def _transport(url: str) -> dict[str, object]:
    """On either broker a worker takes a message only when it has a process free for it."""
    if not redis_url.is_redis(url):
        options = {"write_timeout": TIMEOUT_SECONDS, "max_retries": 0}
        return {"broker_url": url, "broker_transport_options": options, "task_acks_late": True}
    url, own = redis_url.for_kombu(url)
    return {
        "broker_url": url,
        "worker_disable_prefetch": True,
        "broker_transport_options": own
        | {
            "socket_timeout": TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "health_check_interval": 5,
            "ack_emulation": False,  # The store's leases do its job, with two calls fewer a task.
            "priority_steps": [0],
            "max_retries": 0,
        },
    }


class Publisher:
    """Sends tasks, and never raises: what is not sent stays in the store's outbox.

    Safe to share between threads, and to inherit in a fork.
    """

    def __init__(self, app: Celery) -> None:
        self._app = app
        self._forget()
        os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._producer: Any = None
        self._paused_until = 0.0

    def send(self, messages: Sequence[Message]) -> None:
        for message in messages:
            arguments = {"job_id": message.job_id, "step": message.step, "token": message.token}
            self._send(task_name(message.kind), message.queue, arguments)

    def order_cleaning(self, entries: Sequence[str]) -> None:
        self._send(CLEAN_TASK, "bulk", {"entries": entries})

    def _send(self, task: str, queue: Queue, arguments: dict[str, Any]) -> None:
        with self._lock:
            # A connection that has gone stale is worth one more try. A broker that is away is not.
            tries = 1 if self._producer is None else 2
            while tries and time.monotonic() > self._paused_until:
                tries -= 1
                try:
                    self._publish(task, queue, arguments)
                    return
                except Exception as error:  # Each transport has errors of its own.
                    self._disconnect()
                    if not tries:
                        log("task not sent yet", logging.WARNING, task=task, reason=str(error))
                        self._paused_until = time.monotonic() + _PAUSE_SECONDS

    def _publish(self, task: str, queue: Queue, arguments: dict[str, Any]) -> None:
        if self._producer is None:
            connection = self._app.connection_for_write()
            self._producer = self._app.amqp.Producer(connection, auto_declare=False)
        self._app.send_task(
            task,
            kwargs=arguments,
            argsrepr="()",  # Celery's own way of showing them takes a quarter of the sending.
            kwargsrepr=repr(arguments)[:_SHOWN_CHARACTERS],
            queue=queue_name(queue),
            producer=self._producer,
            ignore_result=True,
            add_to_parent=False,
        )

    def _disconnect(self) -> None:
        producer, self._producer = self._producer, None
        with suppress(Exception):
            producer.__connection__.collect()
