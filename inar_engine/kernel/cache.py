"""Where compiled code is kept, and when it is stale.

Numba's own cache sits beside the source, and misses a change to a callee in another file. This one
is keyed by the content of a module and of all that it imports from the engine, so it is never
stale, works from a read-only install, and is shared by every install of the same release.
"""

import ast
import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_PACKAGE = Path(__file__).resolve().parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size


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


def _source_of(module: Path) -> Path | None:
    candidates = module.with_suffix(".py"), module / "__init__.py"
    return next((path for path in candidates if path.is_file()), None)


def _imported_modules(source: Path, root: Path) -> Iterator[Path | None]:
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.Import):
            for alias in node.names:
                parts = alias.name.split(".")
                # Without `as`, the name also reaches whatever the packages above it hold.
                depths = [len(parts)] if alias.asname else range(1, len(parts) + 1)
                yield from (_source_of(root.joinpath(*parts[:depth])) for depth in depths)
        elif isinstance(node, ast.ImportFrom):
            start = source.parents[node.level - 1] if node.level else root
            module = start.joinpath(*(node.module or "").split("."))
            yield from (_source_of(module / each.name) or _source_of(module) for each in node.names)


@functools.cache
def _imports(source: Path, package: Path) -> set[Path]:
    found = _imported_modules(source, package.parent)
    return {path for path in found if path and path.is_relative_to(package)}


@functools.cache
def fingerprint(source: Path, package: Path = _PACKAGE) -> str:
    """A hash of a module, of all that it imports from `package`, and of the compiler."""
    sources, waiting = set(), [source]
    while waiting:
        sources.add(path := waiting.pop())
        waiting.extend(_imports(path, package) - sources)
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


class _ChecksummedFiles:
    """One file for each signature of a function. A damaged one counts as absent.

    There is no index, so processes that compile at the same time cannot undo each other's work.
    """

    def __init__(self, folder: str, stem: str) -> None:
        self._folder, self._stem = Path(folder), stem

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._stem}.{hashlib.sha256(str(key).encode()).hexdigest()[:16]}"

    def load(self, key: object) -> Any:
        stored = self._path(key).read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() != checksum:
            return None
        stored_key, code = pickle.loads(content)
        return code if stored_key == key else None

    def save(self, key: object, code: Any) -> None:
        content, path = serialize.dumps((key, code)), self._path(key)
        partial = path.with_name(f"{path.name}.{os.urandom(8).hex()}")
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


class DiskCache(caching.FunctionCache):  # type: ignore[misc]
    """One function's compiled code. A cache that cannot be read or written only costs time."""

    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _ChecksummedFiles(self.cache_path, self._impl.filename_base)

    def _guard_against_spurious_io_errors(self) -> contextlib.suppress:
        return contextlib.suppress(OSError)
