"""CSV files, as people save them, to the requests that JSON would have made."""

from collections.abc import Sequence
from typing import Any

from inar_engine.warnings import Notice
from service.files.messages import NotTextError, listed, refusal
from service.files.options import read_options
from service.files.reading import Reading, read_file
from service.files.unpack.upload import is_file, is_packed, unpack
from worker.kinds.base import JobKind, Plan
from worker.limits import Limits
from worker.schemas.base import Json
from worker.schemas.faults import validate
from worker.schemas.requests import FitOptions, SeriesRequest

__all__ = [
    "NotTextError",
    "is_file",
    "is_packed",
    "plan_file",
    "request_from_file",
    "request_from_reading",
    "takes_files",
]

_FUTURE_ROWS = "For each step ahead, end each series with a row that has covariates and no count."


def takes_files(kind: JobKind[Any]) -> bool:
    return kind.file_series is not None


def request_from_file(
    kind: JobKind[Any],
    body: bytes,
    content_type: str | None,
    query: Sequence[tuple[str, str]],
    limits: Limits,
) -> SeriesRequest:
    """The validated request. Raises RefusalError, or NotTextError for a binary file."""
    content, fields = unpack(body, content_type)
    options = read_options(kind.request, [*query, *fields])
    reading = read_file(content, options, limits, many=kind.file_series != "one")
    return request_from_reading(kind, reading, options.request)


def plan_file(
    kind: JobKind[Any],
    body: bytes,
    content_type: str | None,
    query: Sequence[tuple[str, str]],
    limits: Limits,
) -> tuple[SeriesRequest, Plan]:
    """The validated request and its plan."""
    request = request_from_file(kind, body, content_type, query, limits)
    return request, kind.plan(request, limits)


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
            f"{listed(series[0]['covariates'])}. {_FUTURE_ROWS}",
            "covariates",
        )
    if isinstance(ahead, int) and ahead >= 0:
        for each in series:
            for column in each["covariates"].values():
                del column[len(each["values"]) + ahead :]
    return fields
