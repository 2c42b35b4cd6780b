"""What the service offers, and how it is doing."""

from functools import cache
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel
from redis.exceptions import RedisError

import inar_engine
from service.api.auth import Owner
from service.api.catalogue import Catalogue
from service.api.metrics import exposition
from service.api.responses import json_reply, problems_of
from service.api.store import Store
from worker.problems import ProblemError
from worker.serialization import encode_public
from worker.store.jobs import Jobs

router = APIRouter(tags=["The service"], responses=problems_of(403))


class Health(BaseModel):
    """All is well."""

    status: Literal["ok"] = "ok"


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


@router.get("/healthz", summary="Whether the API process answers")
async def get_health() -> Health:
    return Health()


@router.get("/readyz", summary="Whether Redis and warm workers answer", responses=problems_of(503))
async def get_readiness(store: Store) -> Health:
    stats = await store.call(Jobs.stats)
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
async def get_metrics(_: Owner, store: Store) -> Response:
    try:
        stats = await store.call(Jobs.stats)
    except RedisError:
        stats = None
    return Response(exposition(stats), media_type=CONTENT_TYPE_PLAIN_0_0_4)
