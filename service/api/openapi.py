"""The OpenAPI document."""

from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.openapi.utils import get_openapi

from service.api.generators import for_generators
from worker.kinds import KINDS

_STAND_IN = "/stand-in/"


def build_document(app: FastAPI) -> dict[str, Any]:
    # We parse the bodies, so FastAPI learns their schemas from routes that are never served.
    stand_ins = APIRouter(responses={422: {}})
    for kind in KINDS.values():

        def take(body: Any) -> None: ...

        take.__annotations__["body"] = kind.request
        stand_ins.add_api_route(_STAND_IN + kind.route, take, methods=["POST"])
    document = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=[*app.routes, *stand_ins.routes],
    )
    paths = document["paths"]
    for kind in KINDS.values():
        body = paths.pop(_STAND_IN + kind.route)["post"]["requestBody"]["content"]
        content = paths[f"/v1/{kind.route}"]["post"]["requestBody"]["content"]
        content["application/json"] |= body["application/json"]
    for operation in (each for path in paths.values() for each in path.values()):
        if "security" in operation:
            operation["security"].append({})  # A service may have no keys.
    return for_generators(document)
