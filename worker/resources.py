"""What the operating system enforces on a process."""

import resource
from contextlib import suppress
from pathlib import Path


def cap_memory(extra_bytes: int) -> None:
    """Make an allocation raise MemoryError once the process has grown by this much. Linux only."""
    with suppress(FileNotFoundError):
        data_pages = int(Path("/proc/self/statm").read_text().split()[5])
        ceiling = data_pages * resource.getpagesize() + extra_bytes
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or ceiling < soft:
            resource.setrlimit(resource.RLIMIT_DATA, (ceiling, hard))
