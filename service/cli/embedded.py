"""The Valkey or Redis server that `inar serve` runs when it is given no Redis."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from service.cli.servers import choose_server, is_serving
from service.cli.supervisor import Part, execute
from worker.settings import EMBEDDED_SOCKET, StartupError
from worker.store.blobs import sync

_LONGEST_SOCKET_PATH = 100


@dataclass(frozen=True)
class EmbeddedStore:
    directory: Path
    socket_path: Path
    part: Part

    @property
    def url(self) -> str:
        return f"unix://{self.socket_path}"

    def is_up(self) -> bool:
        return is_serving(self.socket_path)

    def flush(self) -> None:
        """Force the append-only file to disk.

        Valkey's own `everysec` holds writes back while a flush is slow, and `kill -9` would then
        lose accepted jobs. So it writes before each reply, and the flushing is done from here.
        """
        for path in self.directory.glob("appendonlydir/*.incr.aof"):
            with suppress(OSError):  # It has been rewritten, or the disk is full.
                sync(path)


def _lock(descriptor: int, directory: Path) -> None:
    """A second server on one directory would ruin it. One that is just dying gets a moment."""
    for _ in range(20):
        with suppress(BlockingIOError):
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.1)
    raise StartupError(
        f"the data directory {directory} is in use by another inar serve: "
        "stop that one, or choose another with --data-dir"
    )


@contextmanager
def embedded_store(directory: Path, program: str | None) -> Iterator[EmbeddedStore]:
    directory = directory.expanduser().resolve()
    with ExitStack() as cleanup:
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = cleanup.enter_context((directory / "lock").open("w"))
            (directory / "appendonlydir").mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            reason = f"cannot use the data directory {directory}: {error.strerror}"
            raise StartupError(reason) from None
        _lock(lock.fileno(), directory)
        program = choose_server(program, directory)

        path = directory / EMBEDDED_SOCKET
        if len(bytes(path)) > _LONGEST_SOCKET_PATH or quote(str(path)) != str(path):
            private = cleanup.enter_context(TemporaryDirectory(prefix="inar-", dir="/tmp"))
            link, path = path, Path(private) / path.name
            with suppress(OSError):  # for `celery -A worker.app`, which looks in the directory
                link.unlink(missing_ok=True)
                link.symlink_to(path)
                cleanup.callback(link.unlink, missing_ok=True)
        options = {
            "port": 0,
            "unixsocket": path,
            "unixsocketperm": 600,
            "dir": directory,
            "logfile": directory / "store.log",
            "loglevel": "warning",
            "save": "",
            "appendonly": "yes",
            "appendfsync": "no",
            "maxmemory-policy": "noeviction",
            "proto-max-bulk-len": "4gb",  # The log of a store of format 1 may hold such values.
        }
        flags = [str(word) for name, value in options.items() for word in (f"--{name}", value)]
        run = partial(execute, [program, *flags], lock.fileno())
        yield EmbeddedStore(directory, path, Part("store", run, f"see {options['logfile']}"))
