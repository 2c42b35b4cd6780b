"""The event loop's way to the store: calls in threads, and waiting for a job to end."""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from redis import exceptions
from redis.asyncio import Redis

from worker.settings import Settings
from worker.store.connection import ENDED_CHANNEL, TIMEOUT_SECONDS
from worker.store.jobs import Jobs
from worker.store.records import Record

T = TypeVar("T")
Notifications = asyncio.Queue[list[bytes]]
"""That a job has ended: its record and its result, or neither if they are to be read."""


class AsyncStore:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.jobs = Jobs(settings)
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
            except exceptions.TimeoutError:
                self._timed_out_at = time.monotonic()
                raise

        threads = self._parsing_threads if parses else self._threads
        return await asyncio.get_running_loop().run_in_executor(threads, run)

    @contextmanager
    def watching(self, job_id: str) -> Iterator[Notifications]:
        """Gets the store's word when the job ends. Take it before reading the job's state."""
        notifications: Notifications = asyncio.Queue()
        watchers = self._waiting.setdefault(job_id, set())
        watchers.add(notifications)
        try:
            yield notifications
        finally:
            watchers.remove(notifications)
            if not watchers:
                del self._waiting[job_id]

    async def read(self, find: Callable[[Jobs], Record]) -> tuple[Record, bytes | None]:
        """A job, and its result if it has one."""

        def work(jobs: Jobs) -> tuple[Record, bytes | None]:
            job = find(jobs)
            return job, jobs.result(job) if job.status == "succeeded" else None

        return await self.call(work)

    async def look(self, owner: str, job_id: str, seconds: float) -> tuple[Record, bytes | None]:
        """Read a job at once, and wait for it if it has not ended."""
        with self.watching(job_id) as notifications:
            job, result = await self.read(lambda jobs: jobs.get(owner, job_id))
            if job.is_active and seconds:
                return await self.wait(owner, job_id, notifications, seconds)
            return job, result

    async def wait(
        self, owner: str, job_id: str, notifications: Notifications, seconds: float
    ) -> tuple[Record, bytes | None]:
        """A job known to be the owner's, once it ends or time is up. Polls cover a missed word."""
        deadline = time.monotonic() + seconds
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(1, deadline - time.monotonic())):
                    if word := await notifications.get():
                        return Record.parse(word[0]), word[1]
            job, result = await self.read(lambda jobs: jobs.get(owner, job_id))
            if not job.is_active or self._closing or time.monotonic() >= deadline:
                return job, result

    async def listen(self) -> None:
        """Pass on the store's word of each job that ends, until cancelled."""
        while True:
            with suppress(exceptions.RedisError, OSError):
                await self._listen_once()
            await asyncio.sleep(0.2)

    async def _listen_once(self) -> None:
        redis = Redis.from_url(self.settings.store_url, protocol=2, socket_timeout=TIMEOUT_SECONDS)
        async with redis, redis.pubsub() as channel:
            await channel.subscribe(ENDED_CHANNEL)
            while True:
                message = await channel.get_message(timeout=5)
                if message is None:
                    await channel.ping()
                elif message["type"] == "message":
                    job_id, *word = message["data"].split(b"\n", 2)
                    for notifications in self._waiting.get(job_id.decode(), ()):
                        notifications.put_nowait(word)

    def stop_waiting(self) -> None:
        """Callers who wait are answered with their job as it stands, within a second."""
        self._closing = True


async def _store(request: Request) -> AsyncStore:
    store: AsyncStore = request.app.state.store
    return store


Store = Annotated[AsyncStore, Depends(_store)]
