"""The route that creates a job, built once for each kind."""

import secrets
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Request, Response
from pydantic import BaseModel, Field, create_model

from service.api.auth import Owner
from service.api.body import receive
from service.api.responses import JobSummary, documented_problems, job_reply, problem_reply, summary
from service.api.routes.prefer import PREFER_PARAMETER, seconds_to_wait
from service.api.store import Store
from service.files.openapi import file_bodies, query_parameters
from worker.kinds import KINDS
from worker.kinds.base import JobKind
from worker.store.connection import OUTAGES
from worker.store.jobs import Jobs

_DEFAULT_WAIT = 10
_ONWARD = {
    "headers": {"Location": {"description": "The job's address.", "schema": {"type": "string"}}},
    "links": {
        name: {"operationId": name, "parameters": {"id": "$response.body#/id"}}
        for name in ("get_job", "get_job_items", "cancel_job", "delete_job")
    },
}

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="A repeat with the same key returns the first job, and makes no second one.",
    ),
]


def _job_model(kind: JobKind[Any]) -> type[BaseModel]:
    fields: dict[str, Any] = {
        "kind": Literal[kind.name],
        "result": (kind.result | None, Field(description="Null until the job has succeeded.")),
    }
    about = f"A job made by `POST /v1/{kind.route}`."
    return create_model(f"{kind.name.title()}Job", __base__=JobSummary, __doc__=about, **fields)


JOB_MODELS = {name: _job_model(kind) for name, kind in KINDS.items()}

router = APIRouter(tags=["Create a job"])


def _add_route(kind: JobKind[Any]) -> None:
    async def create(
        request: Request,
        owner: Owner,
        store: Store,
        idempotency_key: IdempotencyKey = None,
    ) -> Response:
        job_id, request_id = secrets.token_hex(16), request.state.request_id
        upload = await receive(request, kind.name, job_id, store.settings)
        seconds = seconds_to_wait(request, _DEFAULT_WAIT)
        with store.watching(job_id) as notifications:
            job = await store.call(
                lambda jobs: jobs.submit(
                    owner,
                    upload(jobs),
                    request_id=request_id,
                    idempotency_key=idempotency_key,
                    awaited=seconds > 0,
                ),
                parses=True,
            )
            request.state.job_id, result = job.id, None
            find = partial(Jobs.get, owner=owner, job_id=job.id)
            if job.id != job_id:
                job, result = await store.look(job.id, find, seconds)
            elif seconds:
                with suppress(*OUTAGES):  # The job is accepted, so its caller must learn its id.
                    job, result = await store.wait(find, notifications, seconds)

        if job.error and (problem := summary(job).error):
            reply = problem_reply(problem)
        else:
            reply = job_reply(job, result, 200 if job.status == "succeeded" else 202)
        reply.headers["Location"] = f"/v1/jobs/{job.id}"
        return reply

    model = JOB_MODELS[kind.name]
    content = {"application/json": {"example": kind.example}} | file_bodies(kind)
    router.add_api_route(
        f"/v1/{kind.route}",
        create,
        methods=["POST"],
        name=f"create_{kind.name}",
        summary=kind.summary,
        description=f"Creates a job, and waits up to {_DEFAULT_WAIT} seconds for it.",
        responses={
            200: {"model": model, "description": "The job has succeeded", **_ONWARD},
            202: {"model": model, "description": "The job goes on, at `Location`", **_ONWARD},
            **documented_problems(400, 404, 413, 415, 429, 500),
        },
        openapi_extra={
            "parameters": [PREFER_PARAMETER, *query_parameters(kind)],
            "requestBody": {"required": True, "content": content},
        },
    )


for _kind in KINDS.values():
    _add_route(_kind)
