"""CSV files, as people save them, to the requests that JSON would have made."""

from collections.abc import Sequence
from typing import Any

from service.files.account import NotTextError
from service.files.options import options_of, read_options
from service.files.reading import Reading, read_file
from service.files.upload import is_file, unpack
from worker.kinds.base import JobKind
from worker.limits import Limits
from worker.schemas.base import JobRequest, Json
from worker.schemas.faults import validate
from worker.schemas.requests import FitOptions, SeriesRequest

__all__ = ["NotTextError", "is_file", "openapi_extra", "request_from_file", "takes_files"]

# Simulated from a negative binomial INAR(1) model.
_EXAMPLE = [6, 4, 7, 9, 5, 3, 3, 8, 12, 7, 4, 5, 2, 4, 6, 10, 8, 5, 3, 6, 7, 4, 9, 6]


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


def request_from_reading(kind: JobKind[Any], reading: Reading, fields: Json) -> SeriesRequest:
    series = list(reading.series.values())
    if reading.future is not None:
        fields = _with_future(kind, series, reading.future, fields)
    alone = kind.file_series != "many" and len(series) == 1
    named = [{"id": name} | each for name, each in reading.series.items()]
    request: SeriesRequest = validate(
        kind.request, fields | {"series": series[0] if alone else named}
    )
    request.read_from(reading.account.model_dump(), reading.warnings)
    return request


def _with_future(kind: JobKind[Any], series: list[Json], future: int, fields: Json) -> Json:
    """A job that forecasts does so for the future rows, by default. Others leave them out."""
    forecasts = issubclass(kind.request, FitOptions)
    if forecasts:
        fields = {"horizon": future} | fields
    ahead = fields["horizon"] if forecasts else 0
    if isinstance(ahead, int) and ahead >= 0:
        for each in series:
            for column in each["covariates"].values():
                del column[len(each["values"]) + ahead :]
    return fields


def openapi_extra(kind: JobKind[Any]) -> Json:
    """The query options and the bodies that a file adds to a kind's route."""
    if not takes_files(kind):
        return {}
    request: type[JobRequest] = kind.request
    parameters = [
        {
            "name": option.name,
            "in": "query",
            "description": f"With a file only. {option.schema.get('description', '')}".strip(),
            "schema": {
                k: v for k, v in option.schema.items() if k not in ("description", "default")
            },
        }
        for option in options_of(request).values()
    ]
    rows = (f"{2023 + n // 12}-{n % 12 + 1:02},{count}\n" for n, count in enumerate(_EXAMPLE))
    upload = {
        "type": "object",
        "required": ["file"],
        "properties": {"file": {"type": "string", "format": "binary"}},
    }
    content = {
        "text/csv": {"schema": {"type": "string"}, "example": "month,count\n" + "".join(rows)},
        "multipart/form-data": {"schema": upload},
    }
    return {"parameters": parameters, "requestBody": {"content": content}}
