"""The `Prefer` header (RFC 7240). What is not understood there is ignored, as it asks."""

import re
from typing import Annotated

from fastapi import Header

_LONGEST_WAIT = 60
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d{1,9}(?:\.\d+)?)"?\s*(?:$|[,;])', re.ASCII)

Prefer = Annotated[
    list[str] | None,
    Header(
        description="`wait=N` waits up to N seconds, at most 60, for the job to end. "
        "`respond-async` answers at once.",
        examples=[["wait=30"]],
    ),
]


def seconds_to_wait(prefer: list[str] | None, default: float) -> float:
    preferences = ",".join(prefer or ()).lower()
    if wait := _WAIT.search(preferences):
        return min(float(wait[1]), _LONGEST_WAIT)
    return 0 if "respond-async" in preferences else default
