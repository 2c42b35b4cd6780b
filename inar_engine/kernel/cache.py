"""Where compiled code is kept, and when it is stale.

Numba's own cache sits beside the source, and misses a change to a callee in another file. This one
is keyed by the content of a module and of all that it imports from the engine, so it is never
stale, works from a read-only install, and is shared by every install of the same release.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_PACKAGE = Path(__file__).resolve().parents[1]
_IMPORT = re.compile(r"^from inar_engine([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def directory() -> Path:
    """INAR_CACHE_DIR, else the user's cache directory, else a private temporary one."""
    if chosen := os.environ.get("INAR_CACHE_DIR"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for path in Path(home, "inar"), Path(tempfile.gettempdir(), f"inar-cache-{os.getuid()}"):
        with contextlib.suppress(OSError):
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so another user's directory will not do.
            if path.lstat().st_uid == os.getuid() and os.access(path, os.W_OK):
                return path
    return Path(tempfile.mkdtemp(prefix="inar-cache-"))


@functools.cache
def _imports(source: Path) -> set[Path]:
    found = set()
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _PACKAGE.joinpath(*module.split("."))
        found |= {base.with_suffix(".py")} | {base / f"{n}.py" for n in re.findall(r"\w+", names)}
    return {path for path in found if path.is_file()}


@functools.cache
def fingerprint(source: Path) -> str:
    """A hash of a module, of what it imports from the engine, and of the compiler."""
    sources, waiting = set(), [source]
    while waiting:
        sources.add(path := waiting.pop())
        waiting.extend(_imports(path) - sources)
    digest = hashlib.sha256(f"{numba.__version__} {sys.version_info[:2]}".encode())
    for content in sorted(path.read_bytes() for path in sources):
        digest.update(content)
    return digest.hexdigest()[:16]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file = Path(source).resolve()
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(directory() / f"{self._py_file.stem}-{self.get_source_stamp()}")

    def get_source_stamp(self) -> str:
        return fingerprint(self._py_file)

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class DiskCache(caching.FunctionCache):  # type: ignore[misc]
    """One function's compiled code. A cache that cannot be written only costs time."""

    _impl_class = _Storage

    def _guard_against_spurious_io_errors(self) -> contextlib.suppress:
        return contextlib.suppress(OSError)
