"""The Celery app. A message names no job: it tells a process to take a turn at a queue.

The store sends the messages, and decides which step each turn goes to. So turns are fair, a
cancelled job leaves nothing to revoke, and a message that is lost or delivered twice does no harm.
"""

import os
from urllib.parse import parse_qs, urlencode, urlsplit

from celery import Celery

from worker.settings import Settings
from worker.store.connection import TIMEOUT_SECONDS
from worker.store.records import Queue


def queue_name(queue: Queue) -> str:
    return f"inar:queue:{queue}"


def _broker_url(redis_url: str) -> str:
    """Kombu spells a socket differently from redis-py, and by default trusts any certificate."""
    url = urlsplit(redis_url)
    query = {name: values[-1] for name, values in parse_qs(url.query).items()}
    if url.scheme == "unix":
        return f"redis+socket://{url.netloc}{url.path}?virtual_host={query.get('db', 0)}"
    tls = {name: value for name, value in query.items() if name.startswith("ssl_")}
    options = urlencode({"ssl_cert_reqs": "required"} | tls) if url.scheme == "rediss" else ""
    path = f"/{query['db']}" if "db" in query else url.path
    return url._replace(path=path, query=options).geturl()


def create_celery(settings: Settings) -> Celery:
    # Celery lets these override an app's own settings, and they would be meant for another app.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("inar", broker=_broker_url(settings.store_url))
    app.conf.update(
        accept_content=["json"],
        task_ignore_result=True,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "socket_timeout": TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "ack_emulation": False,  # The store's leases do its job, with two calls fewer a turn.
            "priority_steps": [0],
            "max_retries": 0,
        },
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_disable_rate_limits=True,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_proc_alive_timeout=60,
        worker_pool_start_method="fork",
    )
    return app
