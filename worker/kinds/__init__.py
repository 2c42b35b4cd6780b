"""Every kind of job, by name."""

from typing import Any

from worker.kinds.base import JobKind
from worker.kinds.fit import FIT

_ALL: tuple[JobKind[Any], ...] = (FIT,)
KINDS = {kind.name: kind for kind in _ALL}
