"""The pages that hold no data, and so need no key."""

from functools import cache
from importlib.resources import files
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

import inar_engine
from service.api.store import Store
from service.pages.rendering import Page, page_reply, render

_EXAMPLES = {
    "weekly-sales": ("Weekly sales", 12),
    "daily-calls": ("Daily calls", 14),
    "spare-parts": ("Spare parts", 6),
}

router = APIRouter(include_in_schema=False)


@router.get("/")
def start_page(store: Store) -> Response:
    return page_reply(_start_page(bool(store.settings.api_keys), store.settings.max_horizon))


@router.get("/docs")
def reference_page() -> Response:
    return page_reply(render("docs.html", styles=("docs.css",), script="docs.js", own_files=True))


@router.get("/docs/{name}")
def reference_file(name: Literal["swagger-ui-bundle.js", "swagger-ui.css"]) -> Response:
    path = str(files("fastapi_swagger.resources") / name)
    return FileResponse(path, headers={"Cache-Control": "max-age=3600"})


@cache
def _start_page(needs_key: bool, max_horizon: int) -> Page:
    folder = files("service.pages") / "examples"
    examples = [
        {"title": title, "horizon": horizon, "text": (folder / f"{name}.csv").read_text()}
        for name, (title, horizon) in _EXAMPLES.items()
    ]
    return render(
        "start.html",
        styles=("page.css", "start.css"),
        script="start.js",
        models=inar_engine.describe()["models"],
        examples=examples,
        needs_key=needs_key,
        max_horizon=max_horizon,
    )
