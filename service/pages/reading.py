"""How a file was read, in sentences."""

from collections.abc import Iterator

from worker.schemas.base import Json

_ORDER_IN_WORDS = {"d": "day", "m": "month", "y": "year"}
_CONTAINERS = {"gzip": "gzip", "zip": "a zip archive", "xlsx": "a workbook", "parquet": "Parquet"}
_WEEKS = {"iso": "ISO weeks", "mmwr": "MMWR weeks, from Sunday"}


def sentences_of(file: Json) -> list[str]:
    """Fields that store format 1 lacks are read with `get`."""
    order = ", ".join(_ORDER_IN_WORDS[part] for part in file["date_order"] or "")
    unlisted = file["layout"] != "long" and file["n_series"] > len(file["value_columns"])
    exposure = file.get("exposure_column")
    roles = {
        "Counts": (file["value_columns"], "and more" if unlisted else ""),
        "Times": (file["time_columns"], _WEEKS.get(file.get("week") or "", order)),
        "Ids": (file["id_columns"], file["selected"] and f"{file['selected']} selected"),
        "Covariates": (file["covariate_columns"], ""),
        "Exposure": ([exposure] if exposure else [], ""),
        "Not used": (file["ignored_columns"], ""),
        "Read as missing": (file.get("missing"), ""),
    }
    named = [
        f"{role}: {', '.join(names)}{f' ({remark})' if remark else ''}."
        for role, (names, remark) in roles.items()
        if names
    ]
    if empty := file.get("empty"):
        named.append(f"Empty cells are {'zeros' if empty == 'zero' else 'missing values'}.")
    return ["; ".join(_form(file)) + ".", *named, *file["notes"]]


def _form(file: Json) -> Iterator[str]:
    header = f"the header on line {file['header_line']}" if file["header_line"] else "no header"
    yield f"{file['n_rows']:,} rows and {header}"
    if container := file.get("container"):
        parts = [f"{kind} {file[kind]}" for kind in ("member", "sheet") if file.get(kind)]
        yield ", ".join([f"from {_CONTAINERS[container]}", *parts])
    if file["encoding"]:
        separator = file["separator"]
        separated = "one column" if separator == "none" else f"{separator}-separated"
        decimal = f", with a decimal {file['decimal']}" if file["decimal"] else ""
        yield f"{file['encoding'].upper()}, {separated}{decimal}"
