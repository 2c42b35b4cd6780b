"""A succeeded job as tables and as a report."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi import Path as InPath
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, StreamingResponse

from service.api.caching import NOT_MODIFIED
from service.api.responses import documented_problems, summary
from service.api.store import AsyncStore, Store
from service.api.subprocesses import SubprocessRunner
from service.pages.rendering import Page, page_reply
from service.pages.report import render_report
from service.tables import as_csv, as_json, as_parquet
from worker.kinds import KINDS
from worker.problems import ProblemError
from worker.schemas.base import Json
from worker.serialization import decode
from worker.settings import Settings
from worker.store.blobs import disk_errors
from worker.store.jobs import Jobs
from worker.store.records import Record

Writer = Callable[[Iterable[Json]], Iterator[bytes]]

_LARGE_RESULT_BYTES = 2 * 2**20
_BY_KIND = "; ".join(f"{kind.name}: {', '.join(kind.tables)}" for kind in KINDS.values())
TableName = Annotated[
    str, InPath(description=f"By the kind of job. {_BY_KIND}.", examples=["forecast"])
]
SeriesId = Annotated[str | None, Query(alias="id", description="Only the rows of this series.")]
_BINARY = {"type": "string", "format": "binary"}
_CELL = {"anyOf": [{"type": name} for name in ("string", "number", "boolean", "null")]}
_ROWS = {"type": "array", "items": {"type": "object", "additionalProperties": _CELL}}

_subprocesses = SubprocessRunner(2)


@dataclass(frozen=True)
class _Format:
    suffix: str
    title: str
    media_type: str
    write: Writer
    schema: Json
    remark: str | None = None


_FORMULAS = "Text that a spreadsheet would run as a formula has an apostrophe put before it."
_FORMATS = (  # The one with no suffix is last, since its route would match the others' paths.
    _Format(".csv", "CSV", "text/csv", as_csv, {"type": "string"}, _FORMULAS),
    _Format(".parquet", "Parquet", "application/vnd.apache.parquet", as_parquet, _BINARY),
    _Format("", "flat JSON rows", "application/json", as_json, _ROWS),
)


@dataclass(frozen=True)
class _Table:
    """A table of a job, or its rows for one series."""

    job: Record
    name: str
    series: str | None
    write: Writer

    def written(self, jobs: Jobs, result: bytes) -> Iterator[bytes]:
        rows_of = partial(KINDS[self.job.kind].tables[self.name], decode(result))
        if self.series is None:
            yield from self.write(rows_of(_items(jobs, self.job)))
            return
        rows = rows_of(map(decode, jobs.items_of(self.job, self.series)))
        named = (row for row in rows if row.get("id") is not None)
        yield from self.write(row for row in named if str(row["id"]) == self.series)


def add_views(router: APIRouter, prefix: str, address: str, found: Any) -> None:
    """`found` is the dependency that gives the job at this address."""
    for form in _FORMATS:
        _add_table_route(router, prefix, address, found, form)

    @router.get(
        f"{prefix}/report",
        name=f"get_{address}_report",
        summary="See the result as a page of charts and tables",
        response_class=HTMLResponse,
        responses=_documented("text/html", {"type": "string"}, "A self-contained page"),
    )
    async def report(job: Annotated[Record, found], store: Store) -> Response:
        work = partial(_report, job, store.settings)
        return page_reply(await _subprocesses.run(work, store.settings))


def _add_table_route(
    router: APIRouter, prefix: str, address: str, found: Any, form: _Format
) -> None:
    @router.get(
        f"{prefix}/tables/{{name}}{form.suffix}",
        name=f"get_{address}_table{form.suffix.replace('.', '_')}",
        summary=f"Read a table as {form.title}",
        description=form.remark,
        response_class=Response,
        responses=_documented(form.media_type, form.schema, "The rows"),
    )
    async def table(
        job: Annotated[Record, found], name: TableName, store: Store, series: SeriesId = None
    ) -> Response:
        body = await _body(_Table(job, name, series, form.write), store)
        reply = StreamingResponse(body, media_type=form.media_type)
        if form.suffix:
            reply.headers["Content-Disposition"] = f'attachment; filename="{name}{form.suffix}"'
        return reply


def _documented(media_type: str, schema: Json, description: str) -> Any:
    found = {"description": description, "content": {media_type: {"schema": schema}}}
    return {200: found} | NOT_MODIFIED | documented_problems(404, 409)


async def _body(table: _Table, store: AsyncStore) -> Iterator[bytes]:
    kind = KINDS[table.job.kind]
    if table.name not in kind.tables:
        names = ", ".join(kind.tables)
        raise ProblemError("not_found", f"The tables of a {kind.name} are: {names}.")
    result = await store.call(lambda jobs: jobs.result(table.job))
    if len(result) < _LARGE_RESULT_BYTES:
        # Begun here, so that a store that is away gives a problem and not a broken reply.
        pieces = table.written(store.jobs, result)
        return chain([await run_in_threadpool(next, pieces, b"")], pieces)
    # Items are parsed one by one, but a result only whole, which would stall the other requests.
    with disk_errors(), NamedTemporaryFile(prefix="inar-table-") as file:
        work = partial(_write_table, table, Path(file.name), store.settings)
        await _subprocesses.run(work, store.settings)
        return _pieces(Path(file.name).open("rb"))


def _items(jobs: Jobs, job: Record) -> Iterator[Json]:
    return (decode(line) for _, _, line in jobs.items(job))


def _write_table(table: _Table, path: Path, settings: Settings) -> None:
    jobs = Jobs(settings)
    with path.open("wb") as file:
        file.writelines(table.written(jobs, jobs.result(table.job)))


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        yield from iter(partial(file.read, 2**18), b"")


def _report(job: Record, settings: Settings) -> Page:
    jobs = Jobs(settings)
    result, shared = decode(jobs.result(job)), decode(jobs.shared(job))
    footer = f"Job {job.id}, finished {summary(job).finished_at:%Y-%m-%d %H:%M} UTC"
    items = partial(_items, jobs, job)
    return render_report(KINDS[job.kind], result, shared, items, label=job.label, origin=footer)
