"""Jobs and problems as HTTP replies."""

import logging
from datetime import UTC, datetime
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from redis.exceptions import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from service.api.caching import NotModifiedError, not_modified
from worker.logs import log
from worker.problems import Problem, ProblemError
from worker.schemas.base import MAX_FAULTS, Fault, Json, RefusalError
from worker.store.blobs import StorageError
from worker.store.connection import OUTAGES, is_disk_error
from worker.store.records import Record, Status

PROBLEM_JSON = "application/problem+json"
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
}


class Progress(BaseModel):
    """How many of the job's chunks have run."""

    done: int
    total: int


class JobSummary(BaseModel):
    """A job without its result."""

    id: str
    kind: str
    label: str | None
    status: Status
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None = Field(
        description="Set when the job ends. Null again while a label keeps the job past it."
    )
    progress: Progress
    error: Problem | None


def summary(job: Record) -> JobSummary:
    def moment(seconds: float | None) -> datetime | None:
        return None if seconds is None else datetime.fromtimestamp(seconds, UTC)

    return JobSummary(
        id=job.id,
        kind=job.kind,
        label=job.label,
        status=job.status,
        created_at=datetime.fromtimestamp(job.created, UTC),
        started_at=moment(job.started),
        finished_at=moment(job.finished),
        expires_at=moment(job.expires),
        progress=Progress(done=job.done, total=job.total),
        error=job.error and job.error.model_copy(update={"job_id": job.id}),
    )


def json_reply(body: bytes, status: int = 200) -> Response:
    return Response(body, status, media_type="application/json")


def job_reply(job: Record, result: bytes | None, status: int = 200) -> Response:
    """The stored result is spliced in as it is, unparsed."""
    head = summary(job).model_dump_json().encode()
    reply = json_reply(b"".join((head[:-1], b',"result":', result or b"null", b"}")), status)
    if job.is_active or status == 202:
        reply.headers["Retry-After"] = "1"
    return reply


def problem_reply(problem: Problem) -> Response:
    headers = _HEADERS.get(problem.status)
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM_JSON)


def documented_problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`: those of every route that reads a caller's jobs, and more."""
    return problems_of(401, 403, 422, 503, *statuses)


def problems_of(*statuses: int) -> dict[int | str, dict[str, Any]]:
    meanings = {
        400: "The body cannot be read",
        401: "The key is missing or wrong",
        403: "The Host or Origin is foreign",
        404: "No such job, or it is another's",
        409: "The job has no result",
        413: "The body is too large",
        415: "The body is neither JSON nor CSV",
        422: "The request is wrong, or cannot be computed",
        429: "The caller's quota is used up",
        500: "The job failed through no fault of the request",
        503: "The store is away or full",
    }
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": meanings[status], "content": content} for status in sorted(statuses)
    }


def _in_words(fault: Json) -> str:
    if fault["loc"][1] == "cursor":
        return "A cursor is the `next_cursor` of the page before."
    return f"{fault['msg']}."


def _explain(error: Exception) -> ProblemError:
    match error:
        case ProblemError():
            return error
        case RefusalError():
            return ProblemError.of(error)
        case RequestValidationError():
            faults = error.errors()[:MAX_FAULTS]
            named = [Fault(f"/{fault['loc'][1]}", _in_words(fault)) for fault in faults]
            return ProblemError.of(RefusalError(*named))
        case StorageError():
            log("storage failed", logging.WARNING, reason=str(error))
            return ProblemError("unavailable", f"Storage is full or away: {error}.")
        case RedisError() if is_disk_error(error):
            log("Redis cannot write to its disk", logging.WARNING, reason=str(error))
            return ProblemError("unavailable", "The job store's disk is full, or has failed.")
        case RedisError():
            log("Redis is away", logging.WARNING, reason=str(error))
            return ProblemError("unavailable", "The job store does not answer. Try again shortly.")
        case HTTPException(status_code=404):
            return ProblemError("not_found", "There is nothing at this address. See /docs.")
        case HTTPException(status_code=405):
            return ProblemError("method_not_allowed", "This address does not take that method.")
    return ProblemError("malformed_request", "The request could not be read.")


async def _handle(request: Request, error: Exception) -> Response:
    reply = problem_reply(_explain(error).problem())
    if isinstance(error, HTTPException):
        reply.headers.update(error.headers or {})
    return reply


def handle_errors(app: FastAPI) -> None:
    app.add_exception_handler(NotModifiedError, not_modified)
    ours = (ProblemError, RefusalError)
    for expected in (*ours, *OUTAGES, RequestValidationError, HTTPException, ClientDisconnect):
        app.add_exception_handler(expected, _handle)
