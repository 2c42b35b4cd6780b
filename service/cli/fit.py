"""`inar fit FILE`: the service's own fit or batch, run in this process."""

import argparse
import multiprocessing
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

import inar_engine
from service.files import NotTextError, is_file, plan_reading
from service.files.options import options_of, read_options
from service.files.reading import read_file
from service.pages.contents import contents_of
from service.pages.report import render_report
from service.pages.text import as_text, printable
from service.tables import as_csv
from worker.kinds import KINDS
from worker.kinds.base import JobKind, Output, Plan
from worker.schemas.base import Fault, Json, RefusalError
from worker.schemas.requests import BatchRequest, FitRequest
from worker.serialization import decode, encode, encode_public
from worker.settings import Settings

_OF_A_FIT = options_of(FitRequest)
_OPTIONS = {
    name: option
    for name, option in (_OF_A_FIT | options_of(BatchRequest)).items()
    if name not in ("label", "ttl")  # no job is kept
}
_TITLES = {"request": "the fit", "model": "the model", "series": "the series", "file": "the file"}
_SUMMARY_ROWS = 30
_WORTH_FORKING_SECONDS = 2


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="inar fit",
        usage="%(prog)s FILE [options]",
        description="Fit and forecast the series in a file, one or many, with no server.",
    )
    parser.add_argument(
        "file", metavar="FILE", help="CSV, xlsx, Parquet, gzip or zip; or - for standard input"
    )
    parser.add_argument("--format", choices=("text", "json", "csv"), default="text")
    tables = KINDS["batch"].tables
    parser.add_argument("--table", choices=tables, help="the table to print as CSV [forecast]")
    parser.add_argument("--report", type=Path, metavar="PAGE", help="also write the report here")
    parser.add_argument("--workers", type=int, metavar="N", help="processes for many series")
    groups = {place: parser.add_argument_group(title) for place, title in _TITLES.items()}
    for name, option in _OPTIONS.items():
        schema = option.schema
        groups[option.place].add_argument(
            _flag(name),
            help=option.description.replace("`", "").replace("%", "%%"),
            metavar="|".join(schema["enum"]) if "enum" in schema else name.upper(),
            **({"nargs": "?", "const": "true"} if schema["type"] == "boolean" else {}),  # type: ignore[arg-type]
        )
    return parser


def main(argv: Sequence[str]) -> int:
    arguments = _parser().parse_args(argv)
    try:
        return _fit(arguments)
    except RefusalError as refusal:
        problem = _in_flags(refusal.faults[0])
    except (NotTextError, inar_engine.ComputationError) as error:
        problem = str(error)
    except BrokenPipeError:  # The reader, such as head, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    _tell(problem)
    return 1


def _tell(message: str) -> None:
    print(f"inar: {printable(message)}", file=sys.stderr)


def _in_flags(fault: Fault) -> str:
    """A message about the query's options, as one about this command's flags."""
    detail = re.sub(
        rf"\b({'|'.join(_OPTIONS)})=", lambda found: f"{_flag(found[1])} ", fault.detail
    )
    steps = fault.pointer.split("/")[1:]
    option = next((step for step in steps[1::-1] if step in _OPTIONS), None)
    return f"{_flag(option)}: {detail}" if option and _flag(option) not in detail else detail


def _fit(arguments: argparse.Namespace) -> int:
    body = sys.stdin.buffer.read() if arguments.file == "-" else Path(arguments.file).read_bytes()
    if not is_file(body, None):
        raise NotTextError(
            "This is JSON. Give a table such as a CSV file, or a plain list of counts."
        )
    query = [(name, text) for name in _OPTIONS if (text := getattr(arguments, name)) is not None]
    # An option that only a batch has, such as sum_id, asks for one.
    only_batch = any(name not in _OF_A_FIT for name, _ in query)
    options = read_options(BatchRequest if only_batch else FitRequest, query)
    settings = Settings.load()
    reading = read_file(body, options, settings, many=True)
    kind = KINDS["batch" if only_batch or len(reading.series) > 1 else "fit"]
    _, plan = plan_reading(kind, reading, options.request, settings)
    # One process compiles the rest if it needs it. Several would each do so.
    default_only = len(plan.chunks) < 2
    if not inar_engine.is_compiled(default_only=default_only):
        _tell("compiling for this machine, which takes up to a minute and is done once")
        inar_engine.warm_up(default_only=default_only)
    plan = replace(plan, shared=kind.run_stages(plan))

    shared, items = decode(encode(plan.shared)), list[Json]()
    outputs = _outputs(kind, plan, arguments.workers or settings.workers)
    parts = _parts(outputs, items, len(reading.series))
    result = decode(encode_public(kind.merge(shared, parts)))

    if arguments.report:
        name = os.fsencode(Path(arguments.file).name).decode(errors="replace")
        page = render_report(kind, result, shared, lambda: items, label=None, origin=name)
        arguments.report.write_text(page.html, encoding="utf-8")
    _print(arguments, kind, result, shared, items)
    failed = [item for item in items if item["error"]]
    if failed:
        first = f"{failed[0]['id']!r}: {failed[0]['error']['detail']}"
        _tell(f"{len(failed):,} of {len(items):,} series failed, first {first}")
    return int(bool(failed) and len(failed) == len(items))


def _outputs(kind: JobKind[Any], plan: Plan, workers: int) -> Iterator[Output]:
    work = partial(_run_chunk, kind.name, encode(plan.shared))
    chunks = map(encode, plan.chunks)
    if workers < 2 or len(plan.chunks) < 2 or plan.seconds < _WORTH_FORKING_SECONDS:
        yield from map(work, chunks)
        return
    with ExitStack() as stack:
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
        stack.callback(pool.shutdown, cancel_futures=True)
        yield from pool.map(work, chunks)


def _run_chunk(kind: str, shared: bytes, chunk: bytes) -> Output:
    return KINDS[kind].run(decode(shared), decode(chunk))


def _parts(outputs: Iterable[Output], items: list[Json], n_series: int) -> list[Json]:
    """The chunks' parts. Their items go into `items`, under a progress bar on a terminal."""
    parts = []
    with tqdm(total=n_series, unit=" series", leave=False, disable=n_series == 1 or None) as bar:
        for output in outputs:
            parts.append(output.part)
            items += output.items
            bar.update(len(output.items))
    return parts


def _print(
    arguments: argparse.Namespace, kind: JobKind[Any], result: Json, shared: Json, items: list[Json]
) -> None:
    if arguments.format == "json":
        sys.stdout.buffer.write(
            encode_public(result | {"items": items} if items else result) + b"\n"
        )
    elif arguments.format == "csv" or arguments.table:
        table = kind.tables.get(arguments.table or "forecast")
        sys.stdout.buffer.writelines(as_csv(table(result, items) if table else ()))
        for warning in result["warnings"]:  # A table has no place for them.
            _tell(f"warning: {warning['message']}")
    else:
        text = as_text(contents_of(kind, result, shared, lambda: items, _SUMMARY_ROWS))
        sys.stdout.buffer.write(text.encode(sys.stdout.encoding, "backslashreplace"))
    sys.stdout.flush()
