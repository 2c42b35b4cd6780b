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


class Desk:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.jobs = Jobs(settings)
        self._threads = ThreadPoolExecutor(8, "store")
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self._timed_out_at = float("-inf")
        self._closing = False

    async def call(self, work: Callable[[Jobs], T]) -> T:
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

        return await asyncio.get_running_loop().run_in_executor(self._threads, run)

    @contextmanager
    def watching(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that is set when the job ends. Take it before reading the job's state."""
        ended = asyncio.Event()
        watchers = self._waiting.setdefault(job_id, set())
        watchers.add(ended)
        try:
            yield ended
        finally:
            watchers.remove(ended)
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
        with self.watching(job_id) as ended:
            ended.set()
            return await self.wait(owner, job_id, ended, seconds)

    async def wait(
        self, owner: str, job_id: str, ended: asyncio.Event, seconds: float
    ) -> tuple[Record, bytes | None]:
        """Read the job once it has ended or the time is up. Polling covers a missed message."""
        deadline = time.monotonic() + seconds
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(1, deadline - time.monotonic())):
                    await ended.wait()
            ended.clear()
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
                    for ended in self._waiting.get(message["data"].decode(), ()):
                        ended.set()

    def stop_waiting(self) -> None:
        """Callers who wait are answered with their job as it stands, within a second."""
        self._closing = True


async def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


TheDesk = Annotated[Desk, Depends(_desk)]
