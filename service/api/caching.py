"""ETags. A job that has ended does not change, so what it shows need not be sent twice."""

from hashlib import sha256
from importlib.metadata import version
from typing import Any

from fastapi import Request, Response

from worker.store.records import Record

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "The job is still the one of the ETag in `If-None-Match`"}
}
_RELEASE = version("inar-service")  # Another release may draw the same job in another way.


class NotModifiedError(Exception):
    """The caller has this reply already."""


def revalidate(request: Request, job: Record) -> Record:
    """Give an ended job's reply its ETag. Raises NotModifiedError if the request carries that."""
    if job.is_active:
        return job
    state = f"{job.id} {job.finished} {job.expires} {_RELEASE}"
    tag = f'"{sha256(state.encode()).hexdigest()[:32]}"'
    # Weak, since a reply may come compressed or not.
    request.state.cache_headers = {"ETag": f"W/{tag}", "Cache-Control": "private, no-cache"}
    offered = ",".join(request.headers.getlist("if-none-match")).split(",")
    if {tag, "*"} & {each.strip().removeprefix("W/") for each in offered}:
        raise NotModifiedError
    return job


async def not_modified(request: Request, error: Exception) -> Response:
    return Response(status_code=304)
