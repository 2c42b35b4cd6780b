"""Every kind of job, by name."""

from typing import Any

from worker.kinds.base import JobKind

KINDS: dict[str, JobKind[Any]] = {}
