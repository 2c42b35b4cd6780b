"""The Celery app, for `inar worker`, `celery -A worker.app` and Flower. It reads the settings."""

import gc
import logging
import os
import secrets
import socket
import sys
import warnings
from typing import NoReturn

from celery import signals
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning

from worker import logs, tasks
from worker.broker import Publisher, create_celery, queue_name
from worker.consumer import Sweeper
from worker.resources import cap_memory
from worker.settings import Settings
from worker.store.records import Queue
from worker.store.steps import Steps
from worker.watchdog import STOPPED, Watchdog

settings = Settings.load().with_embedded_store()
app = create_celery(settings)

_publisher = Publisher(app)
_store = Steps(settings, _publisher.send)
_watchdog = Watchdog(_store)
tasks.register(app, _store, _watchdog)
app.steps["consumer"].add(type("Sweeper", (Sweeper,), {"store": _store, "publisher": _publisher}))


def _on_fork(**_: object) -> None:
    if queue_name("short") not in app.amqp.queues.consume_from:
        os.nice(settings.bulk_nice)  # Not the parent: on a busy machine its heartbeat must go on.
    _watchdog.start()
    cap_memory(settings.max_process_bytes)


signals.worker_init.connect(lambda **_: _watchdog.share(), weak=False)
signals.worker_process_init.connect(_on_fork)
signals.worker_shutting_down.connect(lambda **_: _watchdog.begin_shutdown(), weak=False)
logging.getLogger("celery.worker.request").addFilter(  # The watchdog has said why.
    lambda record: f"exitcode {STOPPED}" not in record.getMessage()
)


def work(queue: Queue) -> NoReturn:
    """Be the worker of one queue until SIGTERM."""
    logs.configure(queue, settings.log_level)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps our own handlers
    warnings.simplefilter("ignore", SecurityWarning)  # about root, for apps that accept pickle
    warnings.simplefilter("ignore", CPendingDeprecationWarning)  # about a default that we set
    gc.freeze()  # so that the forked processes go on sharing the parent's memory
    worker = app.Worker(
        hostname=f"{queue}-{secrets.token_hex(3)}@{socket.gethostname()}",
        queues=[queue_name(queue)],
        concurrency=settings.workers if queue == "bulk" else 1,
        without_gossip=True,
        without_mingle=True,
        redirect_stdouts=False,
        quiet=True,
    )
    worker.start()
    sys.exit(int(worker.exitcode or 0))
