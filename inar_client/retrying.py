"""One request, sent again while the service is away or busy."""

import random
import time
from typing import Any

import httpx

from inar_client.errors import ProblemError

_PASSING_STATUSES = (429, 502, 503, 504)
_PASSING_FAULTS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30.0


def send(http: httpx.Client, retries: int, method: str, path: str, **parts: Any) -> httpx.Response:
    """The successful reply. The request must be safe to repeat.

    Raises
    ------
    ProblemError
        For a reply of 300 or more that is final, or that the last try got.
    httpx.TransportError
        If the last try got no reply.
    """
    attempt = 0
    while True:
        pause = min(_FIRST_PAUSE * 2**attempt, _LONGEST_PAUSE) * random.uniform(0.5, 1)
        try:
            reply = http.request(method, path, **parts)
        except _PASSING_FAULTS:
            if attempt >= retries:
                raise
        else:
            if reply.is_success:
                return reply
            if reply.status_code not in _PASSING_STATUSES or attempt >= retries:
                raise _problem(reply)
            asked = reply.headers.get("Retry-After", "")
            pause = max(pause, min(int(asked), _LONGEST_PAUSE)) if asked.isdecimal() else pause
        time.sleep(pause)
        attempt += 1


def _problem(reply: httpx.Response) -> ProblemError:
    try:
        return ProblemError(reply.json())
    except (ValueError, LookupError, TypeError):  # A proxy's own page.
        detail = f"{reply.url} answered {reply.status_code} {reply.reason_phrase}."
        return ProblemError({"status": reply.status_code, "detail": detail})
