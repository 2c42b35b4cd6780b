"""The OpenAPI document."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from worker.kinds import KINDS


def build_document(app: FastAPI) -> dict[str, Any]:
    """FastAPI's document, with the requests added: it never sees them, as the door reads them."""
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    _, requests = models_json_schema(
        [(kind.request, "validation") for kind in KINDS.values()],
        ref_template="#/components/schemas/{model}",
    )
    document["components"]["schemas"] |= requests.get("$defs", {})
    return document
