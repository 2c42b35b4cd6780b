"""The `Prefer` header (RFC 7240). What is not understood there is ignored, as it asks."""

import re

from fastapi import Request

_LONGEST_WAIT = 60
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d+(?:\.\d+)?)"?\s*(?:$|[,;])', re.ASCII)

PREFER_PARAMETER = {
    "name": "Prefer",
    "in": "header",
    "description": f"`wait=N` waits up to N seconds, at most {_LONGEST_WAIT}, for the job to end. "
    "`respond-async` answers at once.",
    "schema": {"type": "string"},
    "example": "wait=30",
}


def seconds_to_wait(request: Request, default: float) -> float:
    preferences = ",".join(request.headers.getlist("prefer")).lower()
    if wait := _WAIT.search(preferences):
        return min(float(wait[1]), _LONGEST_WAIT)
    return 0 if "respond-async" in preferences else default
