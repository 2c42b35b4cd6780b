"""A job's result as one self-contained page."""

from base64 import b64encode
from importlib.metadata import version
from itertools import groupby
from typing import Any

from service.pages.blocks import Chart, Gallery, Items, Table
from service.pages.contents import contents_of
from service.pages.drawing import as_svg
from service.pages.rendering import Page, render
from worker.kinds.base import JobKind
from worker.schemas.base import Json

_MOST_ROWS = 250


def render_report(
    kind: JobKind[Any], result: Json, shared: Json, items: Items, *, label: str | None, origin: str
) -> Page:
    """Drawing takes about a second, so the API calls this in a process of its own."""
    contents = contents_of(kind, result, shared, items, _MOST_ROWS)
    return render(
        "report.html",
        styles=("page.css",),
        contents=contents,
        groups=[(form, list(blocks)) for form, blocks in groupby(contents.blocks, _form)],
        picture=_picture,
        label=label,
        origin=origin,
        version=version("inar-service"),
    )


def _form(block: Table | Chart | Gallery) -> str:
    if isinstance(block, Gallery):
        return "gallery"
    return "table" if isinstance(block, Table) else "wide" if block.wide else "small"


def _picture(chart: Chart, width: float, height: float, with_legend: bool = True) -> str:
    """As an image, a chart can run nothing, and needs no exception in the page's policy."""
    svg = as_svg(chart.draw, (width, height), with_legend)
    return "data:image/svg+xml;base64," + b64encode(svg).decode()
