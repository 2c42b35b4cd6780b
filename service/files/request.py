"""A file and its options, to the request that JSON would have made."""

from collections.abc import Sequence
from typing import Any

from inar_engine.warnings import Notice
from service.files.assemble import future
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
        request = request_from_reading(kind, reading, fields, limits)
        return request, kind.plan(request, limits)


def request_from_file(
    kind: JobKind[Any], body: bytes, content_type: str | None, query: Query, limits: Limits
) -> SeriesRequest:
    """As `plan_file`, with no plan."""
    return request_from_reading(kind, *_read(kind, body, content_type, query, limits), limits)


def _read(
    kind: JobKind[Any], body: bytes, content_type: str | None, query: Query, limits: Limits
) -> tuple[Reading, Json]:
    content, fields = file_and_fields(body, content_type)
    options = read_options(kind.request, [*query, *fields])
    return read_file(content, options, limits, many=kind.file_series != "one"), options.request


def request_from_reading(
    kind: JobKind[Any], reading: Reading, fields: Json, limits: Limits | None = None
) -> SeriesRequest:
    """As `plan_reading`, with no plan."""
    series, warnings = reading.series, list(reading.warnings)
    if reading.future is not None:
        rows = 0  # A job that does not forecast leaves the future out.
        if issubclass(kind.request, FitOptions):
            if reading.future == 0 and "horizon" not in fields:
                warnings.append(Notice("file_assumption", f"Nothing is forecast. {future.ADVICE}"))
            fields = _with_horizon(series, reading.future, fields, limits or Limits())
            rows = max(0, fields["horizon"]) if type(fields["horizon"]) is int else 0
        series = {name: future.cut_to(each, rows) for name, each in series.items()}
    named = [{"id": name} | each for name, each in series.items()]
    alone = kind.file_series != "many" and len(series) == 1
    request: SeriesRequest = validate(
        kind.request, fields | {"series": next(iter(series.values())) if alone else named}
    )
    request.read_from(reading.account.model_dump(), warnings)
    return request


def _with_horizon(series: dict[str, Json], rows: int, fields: Json, limits: Limits) -> Json:
    """By default, the forecast runs over the future rows."""
    first, horizon = next(iter(series.values())), fields.get("horizon")
    if "horizon" not in fields:
        return fields | {"horizon": future.steps_ahead(first, rows, limits)}
    too_far = type(horizon) is int and horizon > rows and len(series) == 1
    if too_far and fields["horizon"] > future.steps_ahead(first, rows, limits):
        raise refusal(
            f"The horizon is {horizon:,}, but the file has {rows:,} future values of "
            f"{listed(first.get('covariates', ['exposure']))}. {future.ADVICE}",
            "covariates",
        )
    return fields
