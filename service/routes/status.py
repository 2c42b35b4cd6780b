"""What the service offers, and how it is doing."""

from functools import cache
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel
from redis.exceptions import RedisError

import inar_engine
from service.access import Owner
from service.catalogue import Catalogue
from service.desk import TheDesk
from service.metrics import exposition
from service.replies import json_reply, problems_of
from worker.problems import ProblemError
from worker.store.jobs import Jobs
from worker.wire import encode_public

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
async def get_readiness(desk: TheDesk) -> Health:
    census = await desk.call(Jobs.census)
    for queue, state in census.queues.items():
        if not state.processes:
            raise ProblemError("unavailable", f"No warm worker serves the {queue} queue.")
    return Health()


@router.get(
    "/metrics",
    summary="Prometheus metrics",
    response_class=PlainTextResponse,
    responses=problems_of(401),
)
async def get_metrics(_: Owner, desk: TheDesk) -> Response:
    try:
        census = await desk.call(Jobs.census)
    except RedisError:
        census = None
    return Response(exposition(census), media_type=CONTENT_TYPE_PLAIN_0_0_4)
