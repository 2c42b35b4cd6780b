"""The job resource: by id, and by label for the newest that succeeded."""

from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from enum import StrEnum
from functools import reduce
from itertools import islice
from operator import or_
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, RootModel, create_model

from service.api.auth import Owner
from service.api.caching import NOT_MODIFIED, revalidate
from service.api.responses import JobSummary, documented_problems, job_reply, json_reply, summary
from service.api.routes.prefer import PREFER_PARAMETER, seconds_to_wait
from service.api.routes.submit import JOB_MODELS
from service.api.routes.views import add_views
from service.api.store import Store
from worker.kinds import KINDS
from worker.problems import ProblemError
from worker.schemas.base import Fault, RefusalError
from worker.schemas.items import Item
from worker.store.jobs import Jobs
from worker.store.records import Record, Status

_PAGE_BYTES = 32 * 2**20

JobId = Annotated[str, Path(alias="id", description="From the reply that created the job.")]
Label = Annotated[str, Path(description="The `label` of a request.", examples=["nightly-sales"])]
Limit = Annotated[int, Query(ge=1, le=1_000, description="The most entries on the page.")]
_CURSOR = "The `next_cursor` of the page before."
_AnyJob = create_model(
    "Job",
    __base__=RootModel,
    __doc__="A job of any kind.",
    root=(reduce(or_, JOB_MODELS.values()), Field(discriminator="kind")),
)


class JobPage(BaseModel):
    """Jobs, newest first."""

    items: list[JobSummary]
    next_cursor: str | None = Field(description="Null on the last page.")


class ItemPage(BaseModel):
    """Items in the order of the request."""

    items: list[Item]
    next_cursor: str | None = Field(description="Null on the last page.")


Kind = StrEnum("Kind", list(KINDS))  # type: ignore[misc]


class JobFilters(BaseModel):
    # A filter that is misspelt or empty, and so ignored, would remove more than was meant.
    model_config = ConfigDict(extra="forbid")

    kind: Kind | None = None
    status: Status | None = None
    label: str | None = Field(default=None, min_length=1)
    before: datetime | None = Field(
        default=None, description="Created before this time, which is in UTC if it has no offset."
    )


class Deleted(BaseModel):
    """How many jobs were removed."""

    deleted: int


router = APIRouter(prefix="/v1", tags=["Jobs"])
_ONE_JOB = {200: {"model": _AnyJob, "description": "The job"}, **documented_problems(404)}


def _filters(**given: str | None) -> dict[str, str]:
    return {name: value for name, value in given.items() if value}


@router.get("/jobs", summary="List your jobs", responses=documented_problems())
async def list_jobs(
    owner: Owner,
    store: Store,
    kind: Kind | None = None,
    status: Status | None = None,
    label: str | None = None,
    limit: Limit = 100,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,15}$", description=_CURSOR)] = None,
) -> JobPage:
    filters = _filters(kind=kind, status=status, label=label)
    before = None if cursor is None else int(cursor)
    found = await store.call(
        lambda jobs: list(islice(jobs.newest_first(owner, filters, before), limit + 1))
    )
    return JobPage(
        items=[summary(job) for job in found[:limit]],
        next_cursor=str(found[limit - 1].serial) if len(found) > limit else None,
    )


@router.delete("/jobs", summary="Stop and remove many jobs", responses=documented_problems())
async def delete_jobs(
    filters: Annotated[JobFilters, Query()], owner: Owner, store: Store
) -> Deleted:
    """Those that match every filter. At least one filter is needed."""
    fields = _filters(kind=filters.kind, status=filters.status, label=filters.label)
    if not fields and filters.before is None:
        raise RefusalError(Fault("", "Give at least one filter: label, status, kind or before."))
    before = None
    if filters.before is not None:
        before = filters.before.replace(tzinfo=filters.before.tzinfo or UTC).timestamp()
    return Deleted(deleted=await store.call(lambda jobs: jobs.delete_many(owner, fields, before)))


@router.get(
    "/jobs/{id}",
    summary="Read a job, waiting if asked to",
    responses=_ONE_JOB | NOT_MODIFIED,
    openapi_extra={"parameters": [PREFER_PARAMETER]},
)
async def get_job(request: Request, job_id: JobId, owner: Owner, store: Store) -> Response:
    def find(jobs: Jobs) -> Record:
        return revalidate(request, jobs.get(owner, job_id))

    job, result = await store.look(job_id, find, seconds_to_wait(request, 0))
    return job_reply(revalidate(request, job), result)


@router.get(
    "/latest/{label}",
    summary="Read a label's newest succeeded job",
    responses=_ONE_JOB | NOT_MODIFIED,
)
async def get_latest(request: Request, label: Label, owner: Owner, store: Store) -> Response:
    return job_reply(*await store.read(lambda jobs: revalidate(request, jobs.latest(owner, label))))


@router.post("/jobs/{id}/cancel", summary="Stop a job", responses=_ONE_JOB)
async def cancel_job(job_id: JobId, owner: Owner, store: Store) -> Response:
    """A job that has already ended stays as it is."""
    return job_reply(*await store.read(lambda jobs: jobs.cancel(owner, job_id)))


@router.delete(
    "/jobs/{id}",
    summary="Stop a job, and remove it with its data",
    status_code=204,
    responses=documented_problems(404),
)
async def delete_job(job_id: JobId, owner: Owner, store: Store) -> None:
    await store.call(lambda jobs: jobs.delete(owner, job_id))


async def _succeeded_job(request: Request, job_id: JobId, owner: Owner, store: Store) -> Record:
    job = await store.call(lambda jobs: jobs.get(owner, job_id))
    if job.status != "succeeded":
        raise ProblemError("no_result", f"The job has no result: its status is {job.status}.")
    return revalidate(request, job)


async def _latest_job(request: Request, label: Label, owner: Owner, store: Store) -> Record:
    return revalidate(request, await store.call(lambda jobs: jobs.latest(owner, label)))


def _item_page(jobs: Jobs, job: Record, limit: int, cursor: str) -> bytes:
    lines: list[bytes] = []
    size, following = 0, "null"
    for piece, place, line in jobs.items(job, *map(int, cursor.split("-"))):
        if len(lines) == limit or size > _PAGE_BYTES:
            following = f'"{piece}-{place}"'
            break
        lines.append(line)
        size += len(line)
    return b'{"items":[%b],"next_cursor":%b}' % (b",".join(lines), following.encode())


def _add_views(prefix: str, name: str, find: Callable[..., Awaitable[Record]]) -> None:
    """The ways to look at a succeeded job, under one of its two addresses."""
    found = Depends(find)
    problems = documented_problems(404, 409) | NOT_MODIFIED
    add_views(router, prefix, name, found)

    @router.get(
        f"{prefix}/items",
        name=f"get_{name}_items",
        summary="Page through the results of a batch",
        responses={200: {"model": ItemPage, "description": "One page"}, **problems},
    )
    async def items(
        job: Annotated[Record, found],
        store: Store,
        limit: Limit = 100,
        cursor: Annotated[
            str, Query(pattern=r"^[0-9]{1,9}-[0-9]{1,9}$", description=_CURSOR)
        ] = "0-0",
    ) -> Response:
        return json_reply(await store.call(lambda jobs: _item_page(jobs, job, limit, cursor)))


_add_views("/jobs/{id}", "job", _succeeded_job)
_add_views("/latest/{label}", "latest", _latest_job)
