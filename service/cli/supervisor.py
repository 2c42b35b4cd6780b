"""Runs the parts of the service as child processes, restarts those that die, and stops them all."""

import ctypes
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from multiprocessing.context import ForkProcess
from typing import NoReturn, Self

from worker.logs import log
from worker.settings import StartupError

_STOP_SECONDS = 15
_STEADY_SECONDS = 10
_PR_SET_PDEATHSIG = 1
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass(frozen=True)
class Part:
    name: str
    run: Callable[[], object]
    """Called in a fork of this process."""
    advice: str = "see the log above"
    is_restarted: bool = True


def execute(command: Sequence[str], *descriptors: int) -> NoReturn:
    """Become another program, which inherits these open files."""
    for descriptor in descriptors:
        os.set_inheritable(descriptor, True)
    os.execv(command[0], list(command))


def _live(part: Part, parent: int) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    os.setpgid(0, 0)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() == parent:
        part.run()


class _Child:
    """A part in a process group of its own, so that Ctrl-C reaches only the supervisor."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self._pause = 0.0
        self._restart_at: float | None = None
        self._start()

    def _start(self) -> None:
        self._started_at = time.monotonic()
        self.process = ForkProcess(target=_live, args=(self.part, os.getpid()))
        self.process.start()
        log("part started", logging.DEBUG, part=self.part.name, part_pid=self.process.pid)

    def revive(self) -> None:
        """A part that keeps dying waits longer each time, up to five seconds."""
        now, status = time.monotonic(), self.process.exitcode
        if self.part.is_restarted and self._restart_at is None and status is not None:
            log("part died", logging.ERROR, part=self.part.name, status=status)
            self.kill()
            was_steady = now - self._started_at > _STEADY_SECONDS
            self._pause = 0 if was_steady else min(2 * self._pause + 0.1, 5)
            self._restart_at = now + self._pause
        if self._restart_at is not None and now >= self._restart_at:
            self._restart_at = None
            self._start()

    def kill(self) -> None:
        """The part, and whatever it left behind."""
        # The id of a part that ended long ago may be another process's by now.
        is_long_gone = not self.part.is_restarted and self.process.exitcode is not None
        if self._restart_at is None and self.process.pid and not is_long_gone:
            self.process.kill()
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.join()


class Supervisor:
    """Parts are started in stages, which are stopped in the opposite order."""

    def __init__(self) -> None:
        self._stages: list[list[_Child]] = []
        self._stop_requests = 0

    def __enter__(self) -> Self:
        for number in _STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._on_signal)
        return self

    def _on_signal(self, *_: object) -> None:
        self._stop_requests += 1

    def start(self, *parts: Part) -> None:
        self._stages.append([_Child(part) for part in parts])

    def wait_until(self, is_up: Callable[[], bool]) -> bool:
        """False if told to stop first. A part that fails by itself here would fail for ever."""
        began = time.monotonic()
        while not self._stop_requests:
            for child in self._children():
                if (child.process.exitcode or 0) > 0:
                    raise StartupError(f"the {child.part.name} did not start: {child.part.advice}")
                child.revive()
            if is_up():
                return True
            time.sleep(min(0.02 + (time.monotonic() - began) / 50, 0.5))
        return False

    def watch(self, every_second: Callable[[], None] = lambda: None) -> None:
        """Keep the parts running until told to stop."""
        for tick in count():
            if self._stop_requests:
                return
            for child in self._children():
                child.revive()
            if tick % 10 == 0:
                every_second()
            time.sleep(0.1)

    def _children(self) -> list[_Child]:
        return [child for stage in self._stages for child in stage]

    def __exit__(self, *_: object) -> None:
        for stage in reversed(self._stages):
            for child in stage:
                child.process.terminate()  # Not its group: Celery then lets running steps end.
            deadline = time.monotonic() + _STOP_SECONDS
            while time.monotonic() < deadline and self._stop_requests < 2:
                if all(child.process.exitcode is not None for child in stage):
                    break
                time.sleep(0.02)
            for child in stage:
                child.kill()
