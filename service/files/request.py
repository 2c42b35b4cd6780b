"""A file and its options, to the request that JSON would have made."""

from collections.abc import Sequence
from typing import Any

from inar_engine.warnings import Notice
from service.files.messages import listed, refusal
from service.files.options import read_options
from service.files.reading import Reading, read_file
from service.files.unpack.upload import file_and_fields
from worker.kinds.base import JobKind, Plan
from worker.limits import Limits
from worker.schemas.base import Json
from worker.schemas.faults import validate
from worker.schemas.requests import FitOptions, SeriesRequest

Query = Sequence[tuple[str, str]]

_FUTURE_ROWS = "For each step ahead, end each series with a row that has all but its count."


def takes_files(kind: JobKind[Any]) -> bool:
    return kind.file_series is not None


def plan_file(
    kind: JobKind[Any], body: bytes, content_type: str | None, query: Query, limits: Limits
) -> tuple[SeriesRequest, Plan]:
    """Read a request's body as a file, and plan its job.

    Parameters
    ----------
    kind
        One that `takes_files`.
    body, content_type
        The file itself, or a form that holds it.
    query
        The options, as pairs of name and text.
    limits
        What the request is held to.

    Returns
    -------
    SeriesRequest, Plan

    Raises
    ------
    RefusalError
        Its faults name lines and columns, and point at options.
    NotTextError
        If the file is damaged, or of a format that is not read.
    """
    return plan_reading(kind, *_read(kind, body, content_type, query, limits), limits)


def plan_reading(
    kind: JobKind[Any], reading: Reading, fields: Json, limits: Limits
) -> tuple[SeriesRequest, Plan]:
    """As `plan_file`, for a file that has been read. `fields` are the request's own."""
    with reading.locations.naming_lines():
        request = request_from_reading(kind, reading, fields)
        return request, kind.plan(request, limits)


def request_from_file(
    kind: JobKind[Any], body: bytes, content_type: str | None, query: Query, limits: Limits
) -> SeriesRequest:
    """As `plan_file`, with no plan."""
    return request_from_reading(kind, *_read(kind, body, content_type, query, limits))


def _read(
    kind: JobKind[Any], body: bytes, content_type: str | None, query: Query, limits: Limits
) -> tuple[Reading, Json]:
    content, fields = file_and_fields(body, content_type)
    options = read_options(kind.request, [*query, *fields])
    return read_file(content, options, limits, many=kind.file_series != "one"), options.request


def request_from_reading(kind: JobKind[Any], reading: Reading, fields: Json) -> SeriesRequest:
    series = list(reading.series.values())
    warnings = list(reading.warnings)
    if reading.future is not None:
        if reading.future == 0 and "horizon" not in fields and issubclass(kind.request, FitOptions):
            warnings.append(Notice("file_assumption", f"Nothing is forecast. {_FUTURE_ROWS}"))
        fields = _with_future(kind, series, reading.future, fields)
    alone = kind.file_series != "many" and len(series) == 1
    named = [{"id": name} | each for name, each in reading.series.items()]
    request: SeriesRequest = validate(
        kind.request, fields | {"series": series[0] if alone else named}
    )
    request.read_from(reading.account.model_dump(), warnings)
    return request


def _with_future(kind: JobKind[Any], series: list[Json], future: int, fields: Json) -> Json:
    """A job that forecasts does so for the future rows, by default. Others leave them out."""
    forecasts = issubclass(kind.request, FitOptions)
    if forecasts:
        fields = {"horizon": future} | fields
    ahead = fields["horizon"] if forecasts else 0
    if isinstance(ahead, int) and ahead > future and len(series) == 1:
        raise refusal(
            f"The horizon is {ahead:,}, but the file has {future:,} future values of "
            f"{listed(series[0].get('covariates', ['exposure']))}. {_FUTURE_ROWS}",
            "covariates",
        )
    if isinstance(ahead, int) and ahead >= 0:
        for each in series:
            for column in [*each.get("covariates", {}).values(), each.get("exposure", [])]:
                del column[len(each["values"]) + ahead :]
    return fields
