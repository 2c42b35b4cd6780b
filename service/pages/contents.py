"""What the report of any job says: its kind's part, its warnings, and how its file was read."""

from typing import Any

from service.pages.blocks import Contents
from service.pages.fit_contents import fit_contents
from service.pages.other_contents import Items, other_contents
from worker.kinds.base import JobKind
from worker.schemas.base import Json

_ORDER_IN_WORDS = {"d": "day", "m": "month", "y": "year"}


def contents_of(
    kind: JobKind[Any], result: Json, shared: Json, items: Items, most_rows: int
) -> Contents:
    if kind.name == "fit":
        contents = fit_contents(result, shared, most_rows)
    else:
        contents = other_contents(kind, result, shared, items, most_rows)
    contents.warnings += [warning["message"] for warning in result.get("warnings", ())]
    contents.reading = _reading(result["file"]) if result.get("file") else []
    return contents


def _reading(file: Json) -> list[str]:
    def named(role: str, key: str, more: str = "") -> list[str]:
        return [f"{role}: {', '.join(file[key])}{more}."] if file[key] else []

    separated = "one column" if file["separator"] == "none" else f"{file['separator']}-separated"
    decimal = f", with a decimal {file['decimal']}" if file["decimal"] else ""
    header = f"the header on line {file['header_line']}" if file["header_line"] else "no header"
    order = ", ".join(_ORDER_IN_WORDS[part] for part in file["date_order"] or "")
    unlisted = file["layout"] != "long" and file["n_series"] > len(file["value_columns"])
    return [
        f"{file['n_rows']:,} rows and {header}; {file['encoding'].upper()}, {separated}{decimal}.",
        *named("Counts", "value_columns", " and more" if unlisted else ""),
        *named("Times", "time_columns", f" ({order})" if order else ""),
        *named("Ids", "id_columns", f" ({file['selected']} selected)" if file["selected"] else ""),
        *named("Covariates", "covariate_columns"),
        *named("Not used", "ignored_columns"),
        *file["notes"],
    ]
