"""One JSON object a line on standard error."""

import json
import logging
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

_logger = logging.getLogger("inar")
_context: ContextVar[dict[str, object]] = ContextVar("log_context")


class _JsonLines(logging.Formatter):
    def __init__(self, role: str) -> None:
        super().__init__()
        self._role = role

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "role": self._role,
            "pid": record.process,
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's message may quote a caller's data, so only its type and path are kept.
            frames = traceback.extract_tb(error.__traceback__)
            line["exception"] = type(error).__name__
            line["trace"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps(line)


def configure(role: str, level: str) -> None:
    """Libraries are heard from their warnings up, unless the level is debug."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(role))
    libraries = "warning" if level == "info" else level
    logging.basicConfig(handlers=[handler], level=libraries.upper(), force=True)
    logging.captureWarnings(True)
    _logger.setLevel(level.upper())


def log(
    event: str, level: int = logging.INFO, error: BaseException | None = None, /, **fields: object
) -> None:
    _logger.log(level, event, exc_info=error, extra={"fields": _context.get({}) | fields})


@contextmanager
def context(**fields: object) -> Iterator[None]:
    """Add fields to every line that this thread logs meanwhile."""
    token = _context.set(_context.get({}) | fields)
    try:
        yield
    finally:
        _context.reset(token)
