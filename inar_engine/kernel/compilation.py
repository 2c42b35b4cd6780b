"""Filling the disk cache on every core.

Numba compiles one function at a time in a process. So the work is cut into the stages of
`inar_engine.warm_up_stages`, which several processes share out as they write to the one cache.
"""

import contextlib
import fcntl
import functools
import hashlib
import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from llvmlite import binding
from numba.core import event

from inar_engine.kernel import cache

# The extents: what the dynamic model needs, which is the default; the usual INAR models; and all.
DEFAULT, INAR, EVERYTHING = "default", "inar", "everything"
_PACKAGE = Path(__file__).resolve().parents[1]
# Each takes about 400 MB, and there are few stages that are long enough to share out.
_MOST_PROCESSES = 4
_IS_COMPILER = "_INAR_COMPILER"


@functools.cache
def _version() -> str:
    """A hash of all compiled code's source, and of the processor that it is compiled for."""
    digest = hashlib.sha256(binding.get_host_cpu_features().flatten().encode())
    digest.update(f"{binding.get_host_cpu_name()} {cache.fingerprint(Path(__file__))}".encode())
    for folder in "kernel", "catalogue":
        for source in sorted((_PACKAGE / folder).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def marker(name: str) -> Path:
    """The file that exists once a stage or an extent is in the cache."""
    return cache.directory() / f"complete-{_version()}" / name


def mark(name: str) -> None:
    with contextlib.suppress(OSError):
        marker(name).touch()


@contextlib.contextmanager
def lock(name: str, *, wait: bool) -> Iterator[bool]:
    """Yield whether this process alone now works on `name`; False too if the cache is read-only."""
    with contextlib.ExitStack() as stack:
        try:
            marker(name).parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(marker(name).with_suffix(".lock").open("w"))
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            yield False
        else:
            yield True


@functools.cache
def fill_cache(extent: str) -> None:
    """Have other processes compile this extent, unless that has been done.

    If they fail, nothing is lost but time: this process then compiles what it needs.
    """
    if marker(extent).exists() or os.environ.get(_IS_COMPILER):
        return
    _announce()
    with lock(extent, wait=True) as locked:
        while locked and extent != EVERYTHING and _is_on_its_way(extent):
            time.sleep(0.05)
        if not locked or marker(extent).exists():
            return
        command = [sys.executable, "-P", "-m", "inar_engine.warm_up_stages", extent]
        path = os.pathsep.join([str(_PACKAGE.parent), *filter(None, sys.path)])
        environment = os.environ | {"PYTHONPATH": path, "INAR_CACHE_DIR": str(cache.directory())}
        environment[_IS_COMPILER] = "1"
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            processes = [
                stack.enter_context(_running(command, environment))
                for _ in range(min(_n_cores(), _MOST_PROCESSES))
            ]
            for process in processes:
                process.wait()


def _is_on_its_way(extent: str) -> bool:
    """Whether another process is having everything compiled, and has yet to get this far."""
    with lock(EVERYTHING, wait=False) as is_idle:
        return not is_idle and not marker(extent).exists()


@contextlib.contextmanager
def _running(command: list[str], environment: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    """The process ends by itself when its input closes, so it cannot outlive this one."""
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, **streams) as process:  # type: ignore[call-overload]
        yield process


def _n_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@functools.cache
def _announce() -> None:
    logging.getLogger("inar_engine").warning(
        "Compiling the engine for this machine. It takes some seconds, and happens only once."
    )


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba reports a compilation, though not a function that it loads from the cache."""

    def on_start(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("inar_engine."):
            _announce()

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
