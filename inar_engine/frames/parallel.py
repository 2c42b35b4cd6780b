"""Work on many series, begun in this process and spread over the cores if it proves long."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from inar_frames.progress import progress_bar

Entry = TypeVar("Entry")
Outcome = TypeVar("Outcome")

# A new process needs about two seconds to import the engine and load its kernels.
_WORTH_SPREADING_SECONDS = 6.0
_TIMED_SECONDS = _CHUNK_SECONDS = 0.5


def each(
    work: Callable[[Entry], Outcome], entries: Sequence[Entry], workers: int | None, progress: bool
) -> Iterator[Outcome]:
    """What `work` gives for each entry, in order. `workers` is by default the number of cores."""
    with progress_bar(len(entries), "series", progress) as bar:
        for outcome in _outcomes(work, entries, workers):
            yield outcome
            bar.update()


def _outcomes(
    work: Callable[[Entry], Outcome], entries: Sequence[Entry], workers: int | None
) -> Iterator[Outcome]:
    yield from map(work, entries[:1])  # It may compile, so it says nothing of the pace.
    start = time.monotonic()
    for n_timed, entry in enumerate(entries[1:], start=1):
        yield work(entry)
        elapsed, n_left = time.monotonic() - start, len(entries) - n_timed - 1
        pace = elapsed / n_timed
        is_long = elapsed >= _TIMED_SECONDS and pace * n_left > _WORTH_SPREADING_SECONDS
        if is_long and workers != 1:
            yield from _spread(work, entries[-n_left:], workers, int(_CHUNK_SECONDS / pace) + 1)
            return


def _spread(
    work: Callable[[Entry], Outcome], entries: Sequence[Entry], workers: int | None, size: int
) -> Iterator[Outcome]:
    # Unlike multiprocessing's, joblib's processes need no `if __name__ == "__main__"` in a script.
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(workers or -1, return_as="generator", batch_size=size, max_nbytes=None)
    yield from pool(delayed(work)(entry) for entry in entries)
