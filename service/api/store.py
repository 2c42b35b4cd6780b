"""The event loop's way to the store: calls in threads, and waiting for a job to end."""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Annotated, TypeVar

import redis.asyncio
from fastapi import Depends, Request
from redis import exceptions

from worker import redis_url
from worker.broker import Publisher, create_celery
from worker.settings import Settings
from worker.store import values
from worker.store.jobs import Jobs
from worker.store.keys import ENDED_CHANNEL
from worker.store.records import Record

T = TypeVar("T")
Find = Callable[[Jobs], Record]
Notifications = asyncio.Queue[list[bytes]]
"""That a job has ended: its record and its stored result, or neither if they are to be read."""

_INSPECT_SECONDS = 1


class AsyncStore:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.jobs = Jobs(settings, Publisher(create_celery(settings)).send)
        self._threads = ThreadPoolExecutor(8, "store")
        self._parsing_threads = ThreadPoolExecutor(4, "validation")
        self._waiting: dict[str, set[Notifications]] = {}
        self._timed_out_at = float("-inf")
        self._closing = False

    async def call(self, work: Callable[[Jobs], T], *, parses: bool = False) -> T:
        """Work that also parses a body has its own threads, so that it holds up no reading."""
        asked_at = time.monotonic()

        def run() -> T:
            # Behind calls that a frozen Redis held up, each further one would wait in its turn.
            if asked_at < self._timed_out_at:
                raise exceptions.TimeoutError("an earlier call timed out")
            try:
                return work(self.jobs)
            except (exceptions.TimeoutError, exceptions.ConnectionError):
                if time.monotonic() - asked_at > 1:
                    self._timed_out_at = time.monotonic()
                raise

        threads = self._parsing_threads if parses else self._threads
        return await asyncio.get_running_loop().run_in_executor(threads, run)

    @contextmanager
    def watching(self, job_id: str) -> Iterator[Notifications]:
        """Is notified when the job ends. Enter it before reading the job's state."""
        notifications: Notifications = asyncio.Queue()
        watchers = self._waiting.setdefault(job_id, set())
        watchers.add(notifications)
        try:
            yield notifications
        finally:
            watchers.remove(notifications)
            if not watchers:
                del self._waiting[job_id]

    async def read(self, find: Find) -> tuple[Record, bytes | None]:
        """A job, and its result if it has one."""

        def work(jobs: Jobs) -> tuple[Record, bytes | None]:
            job = find(jobs)
            return job, jobs.result(job) if job.status == "succeeded" else None

        return await self.call(work)

    async def look(self, job_id: str, find: Find, seconds: float) -> tuple[Record, bytes | None]:
        """Read a job at once, and wait for it if it has not ended."""
        with self.watching(job_id) as notifications:
            job, result = await self.read(find)
            if job.is_active and seconds:
                return await self.wait(find, notifications, seconds)
            return job, result

    async def wait(
        self, find: Find, notifications: Notifications, seconds: float
    ) -> tuple[Record, bytes | None]:
        """A job known to be the caller's, once it ends or time is up.

        It is also read every second, in case a notification is missed.
        """
        deadline = time.monotonic() + seconds
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(1, deadline - time.monotonic())):
                    ended = await notifications.get()
                if ended and not values.is_reference(ended[1]):
                    return Record.parse(ended[0]), self.jobs.load(ended[1])
            job, result = await self.read(find)
            if not job.is_active or self._closing or time.monotonic() >= deadline:
                return job, result

    async def listen(self) -> None:
        """Pass on the notification of each job that ends, until cancelled."""
        while True:
            with suppress(exceptions.RedisError, OSError):
                await self.call(Jobs.inspect)
                await self._listen_to_one_server()
            await asyncio.sleep(0.2)

    async def _listen_to_one_server(self) -> None:
        reconnections, inspected_at = self.jobs.reconnections, time.monotonic()
        client = redis_url.connect(self.settings.store_url, redis.asyncio)
        async with client, client.pubsub() as channel:
            await channel.subscribe(ENDED_CHANNEL)
            while reconnections == self.jobs.reconnections:
                message = await channel.get_message(timeout=_INSPECT_SECONDS)
                if message and message["type"] == "message":
                    job_id, *ended = message["data"].split(b"\n", 2)
                    for notifications in self._waiting.get(job_id.decode(), ()):
                        notifications.put_nowait(ended)
                if time.monotonic() - inspected_at > _INSPECT_SECONDS:
                    await channel.ping()
                    await asyncio.to_thread(self.jobs.inspect)
                    inspected_at = time.monotonic()

    def stop_waiting(self) -> None:
        """Callers who wait are answered with their job as it stands, within a second."""
        self._closing = True


async def _store(request: Request) -> AsyncStore:
    store: AsyncStore = request.app.state.store
    return store


Store = Annotated[AsyncStore, Depends(_store)]
