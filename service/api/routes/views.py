"""A succeeded job as tables and as a report."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import IO, Annotated, Any

from fastapi import APIRouter, Response
from fastapi import Path as InPath
from fastapi.responses import HTMLResponse, StreamingResponse

from service.api.responses import documented_problems, summary
from service.api.store import AsyncStore, Store
from service.api.subprocesses import SubprocessRunner
from service.pages.rendering import Page, page_reply
from service.pages.report import render_report
from service.tables import as_csv, as_json
from worker.kinds import KINDS
from worker.problems import ProblemError
from worker.schemas.base import Json
from worker.serialization import decode
from worker.settings import Settings
from worker.store.jobs import Jobs
from worker.store.records import Record

Writer = Callable[[Iterable[Json]], Iterator[bytes]]

_LARGE_RESULT_BYTES = 2 * 2**20
_BY_KIND = "; ".join(f"{kind.name}: {', '.join(kind.tables)}" for kind in KINDS.values())
TableName = Annotated[
    str, InPath(description=f"By the kind of job. {_BY_KIND}.", examples=["forecast"])
]
_CELL = {"anyOf": [{"type": name} for name in ("string", "number", "boolean", "null")]}
_ROWS = {"type": "array", "items": {"type": "object", "additionalProperties": _CELL}}

_subprocesses = SubprocessRunner(2)


def add_views(router: APIRouter, prefix: str, address: str, found: Any) -> None:
    """`found` is the dependency that gives the job at this address."""

    def documented(media_type: str, schema: Json, description: str) -> Any:
        content = {media_type: {"schema": schema}}
        return {200: {"description": description, "content": content}} | documented_problems(
            404, 409
        )

    @router.get(
        f"{prefix}/tables/{{name}}.csv",
        name=f"get_{address}_table_csv",
        summary="Read a table as CSV",
        response_class=Response,
        responses=documented("text/csv", {"type": "string"}, "A header, and the rows"),
    )
    async def table_csv(job: Annotated[Record, found], name: TableName, store: Store) -> Response:
        """Text that a spreadsheet would run as a formula has an apostrophe put before it."""
        body = await _table(job, name, as_csv, store)
        headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
        return StreamingResponse(body, headers=headers, media_type="text/csv")

    @router.get(
        f"{prefix}/tables/{{name}}",
        name=f"get_{address}_table",
        summary="Read a table as flat JSON rows",
        responses=documented("application/json", _ROWS, "The rows"),
    )
    async def table(job: Annotated[Record, found], name: TableName, store: Store) -> Response:
        body = await _table(job, name, as_json, store)
        return StreamingResponse(body, media_type="application/json")

    @router.get(
        f"{prefix}/report",
        name=f"get_{address}_report",
        summary="See the result as a page of charts and tables",
        response_class=HTMLResponse,
        responses=documented("text/html", {"type": "string"}, "A self-contained page"),
    )
    async def report(job: Annotated[Record, found], store: Store) -> Response:
        return page_reply(
            await _subprocesses.run(partial(_report, job, store.settings), store.settings)
        )


async def _table(job: Record, name: str, write: Writer, store: AsyncStore) -> Iterator[bytes]:
    tables = KINDS[job.kind].tables
    if name not in tables:
        raise ProblemError("not_found", f"The tables of a {job.kind} are: {', '.join(tables)}.")
    result = await store.call(lambda jobs: jobs.result(job))
    if len(result) < _LARGE_RESULT_BYTES:
        return _written(store.jobs, job, result, name, write)
    # Items are parsed one by one, but a result only whole, which would stall the other requests.
    with NamedTemporaryFile(prefix="inar-table-") as file:
        work = partial(_write_table, job, name, write, Path(file.name), store.settings)
        await _subprocesses.run(work, store.settings)
        return _pieces(Path(file.name).open("rb"))


def _written(jobs: Jobs, job: Record, result: bytes, name: str, write: Writer) -> Iterator[bytes]:
    yield from write(KINDS[job.kind].tables[name](decode(result), _items(jobs, job)))


def _items(jobs: Jobs, job: Record) -> Iterator[Json]:
    return (decode(line) for _, _, line in jobs.items(job))


def _write_table(job: Record, name: str, write: Writer, path: Path, settings: Settings) -> None:
    jobs = Jobs(settings)
    with path.open("wb") as file:
        file.writelines(_written(jobs, job, jobs.result(job), name, write))


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        yield from iter(partial(file.read, 2**18), b"")


def _report(job: Record, settings: Settings) -> Page:
    jobs = Jobs(settings)
    result, shared = decode(jobs.result(job)), decode(jobs.shared(job))
    footer = f"Job {job.id}, finished {summary(job).finished_at:%Y-%m-%d %H:%M} UTC"
    items = partial(_items, jobs, job)
    return render_report(KINDS[job.kind], result, shared, items, label=job.label, origin=footer)
