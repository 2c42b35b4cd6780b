"""Work that would hold the interpreter's lock for long, done in a process of its own.

The process is forked for one call. Its time and memory are capped, and the memory is returned.
"""

import asyncio
import multiprocessing
import os
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import forkserver
from typing import TypeVar

from worker.problems import past_ceiling
from worker.resources import cap_memory
from worker.settings import Settings

T = TypeVar("T")

_forks = multiprocessing.get_context("forkserver")
# Loaded once, and not again by each fork.
_forks.set_forkserver_preload(
    [
        "service.api.routes.jobs",
        "service.api.routes.status",
        "service.pages.routes",
        "matplotlib.figure",
    ]
)


def prepare() -> None:
    """Start the process that the others are forked from, so that no request waits for it."""
    forkserver.ensure_running()


class SubprocessRunner:
    """Runs at most `most` calls at a time. Each use has its own, so that none starves another."""

    def __init__(self, most: int) -> None:
        self._slots = asyncio.Semaphore(most)

    async def run(self, work: Callable[[], T], settings: Settings) -> T:
        """`work` and its result are pickled."""
        async with self._slots:
            return await asyncio.to_thread(_wait_for, work, settings)


def _wait_for(work: Callable[[], T], settings: Settings) -> T:
    try:
        with ProcessPoolExecutor(1, _forks) as process:
            return process.submit(_within_ceilings, work, settings).result()
    except (MemoryError, BrokenProcessPool):  # Compiled parsers abort where Python would raise.
        raise past_ceiling("max_process_bytes", settings.max_process_bytes) from None


def _within_ceilings(work: Callable[[], T], settings: Settings) -> T:
    def give_up(*_: object) -> None:
        raise past_ceiling("max_chunk_seconds", settings.max_chunk_seconds)

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, settings.max_chunk_seconds)
    os.nice(settings.bulk_nice // 2)
    cap_memory(settings.max_process_bytes)
    return work()
