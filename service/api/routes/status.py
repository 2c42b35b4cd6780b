"""What the service offers, and how it is doing."""

from functools import cache
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel, Field
from redis.exceptions import RedisError

import inar_engine
from service.api.auth import Owner
from service.api.catalogue import Catalogue
from service.api.metrics import StoreMetrics, exposition
from service.api.responses import json_reply, problems_of
from service.api.store import Store
from worker.problems import ProblemError
from worker.serialization import encode_public
from worker.store.jobs import Jobs
from worker.store.records import Stats

router = APIRouter(tags=["The service"], responses=problems_of(403))


class Health(BaseModel):
    """All is well."""

    status: Literal["ok"] = "ok"


class UsageLimits(BaseModel):
    """What the service allows one owner."""

    active_jobs: int = Field(description="The setting `max_owner_jobs`.")
    stored_bytes: int = Field(description="The setting `max_owner_bytes`.")


class Usage(BaseModel):
    """What the caller has in the store."""

    jobs: int = Field(description="All that are kept, ended or not.")
    active_jobs: int = Field(description="Those that are queued or running.")
    stored_bytes: int = Field(description="Compressed. An active job counts its estimated result.")
    limits: UsageLimits


@cache
def _catalogue() -> bytes:
    return encode_public(inar_engine.describe())


@router.get(
    "/v1/models",
    summary="List the models and their parameters",
    response_model=Catalogue,
    responses=problems_of(401),
)
async def list_models(_: Owner) -> Response:
    return json_reply(_catalogue())


@router.get("/v1/usage", summary="See what you have stored", responses=problems_of(401, 503))
async def get_usage(owner: Owner, store: Store) -> Usage:
    used, settings = await store.call(lambda jobs: jobs.usage(owner)), store.settings
    limits = UsageLimits(active_jobs=settings.max_owner_jobs, stored_bytes=settings.max_owner_bytes)
    return Usage(jobs=used.jobs, active_jobs=used.active, stored_bytes=used.bytes, limits=limits)


@router.get("/healthz", summary="Whether the API process answers")
async def get_health() -> Health:
    return Health()


def _ready_stats(jobs: Jobs) -> Stats:
    if refusal := jobs.inspect().refusal:
        raise ProblemError("unavailable", f"{refusal}.")
    jobs.check_room()
    jobs.redis.ping()  # It fails while Redis cannot write to its disk.
    return jobs.stats()


@router.get("/readyz", summary="Whether Redis and warm workers answer", responses=problems_of(503))
async def get_readiness(store: Store) -> Health:
    stats = await store.call(_ready_stats)
    for queue, state in stats.queues.items():
        if not state.processes:
            raise ProblemError("unavailable", f"No warm worker serves the {queue} queue.")
    return Health()


@router.get(
    "/metrics",
    summary="Prometheus metrics",
    response_class=PlainTextResponse,
    responses=problems_of(401),
)
async def get_metrics(request: Request, _: Owner, store: Store) -> Response:
    names = request.app.state.keys.names
    try:
        found = await store.call(lambda jobs: StoreMetrics(jobs.stats(), jobs.inspect(), names))
    except RedisError:
        found = None
    return Response(exposition(found), media_type=CONTENT_TYPE_PLAIN_0_0_4)
