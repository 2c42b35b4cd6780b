"""What the report of any job says: its kind's part, its warnings, and how its file was read."""

from typing import Any

from service.pages.blocks import Contents, Items
from service.pages.fit_contents import fit_contents
from service.pages.other_contents import other_contents
from service.pages.reading import sentences_of
from worker.kinds.base import JobKind
from worker.kinds.fit_tables import FIT_TABLES
from worker.schemas.base import Json


def contents_of(
    kind: JobKind[Any], result: Json, shared: Json, items: Items, most_rows: int
) -> Contents:
    if kind.name == "fit":
        contents = fit_contents(result, shared, most_rows)
    else:
        contents = other_contents(kind, result, shared, items, most_rows)
    for row in FIT_TABLES["warnings"](None, result):
        where = contents.warnings if row["severity"] == "warning" else contents.notes
        where.append(row["message"])
    contents.reading = sentences_of(result["file"]) if result.get("file") else []
    return contents
