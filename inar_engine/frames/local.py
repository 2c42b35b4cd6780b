"""Runs the requests of the frame calls here, with no server."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from inar_engine.data.reading import read_series
from inar_engine.data.sample import Sample
from inar_engine.data.summing import add_series
from inar_engine.errors import ComputationError, InputError
from inar_engine.frames import parallel
from inar_engine.frames.jobs import JOBS, Job
from inar_engine.selection.pooling import Pool
from inar_engine.threads import one_thread
from inar_engine.warnings import Notice
from inar_frames import FrameCalls, Json, Tables


class LocalCalls(FrameCalls):
    _frame_error = InputError

    def _tables(self, kind: str, request: Json, names: Sequence[str], progress: bool) -> Tables:
        with one_thread():
            return self._run_all(kind, request, names, progress)

    def _run_all(self, kind: str, request: Json, names: Sequence[str], progress: bool) -> Tables:
        options = dict(request)
        entries, workers = options.pop("series"), options.pop("workers", None)
        if workers is not None and not (type(workers) is int and workers > 0):
            raise InputError("workers must be a whole number from 1 up", "workers")
        job = JOBS[kind].of(options)
        if job.sum_id is not None and str(job.sum_id) in {str(entry["id"]) for entry in entries}:
            raise InputError(f"one of the series has the id {job.sum_id!r}", "sum_id")

        tables: Tables = {name: [] for name in names}

        def keep(series_id: str | int, outcome: Tables) -> None:
            for name, rows in tables.items():
                rows += ({"id": series_id} | row for row in outcome.get(name, ()))

        readers = [partial(_read, entry) for entry in entries]
        work = partial(_run, job, names, job.pools(_readable(entries)))
        outcomes = parallel.each(work, readers, workers, progress)
        for outcome, entry in zip(outcomes, entries, strict=True):
            keep(entry["id"], outcome)
        if job.sum_id is not None:
            keep(job.sum_id, _run(job, names, (), partial(_sum, entries)))
        return tables


def _read(entry: Json) -> Sample:
    fields = {name: value for name, value in entry.items() if name not in ("id", "values")}
    return read_series(entry["values"], **fields)


def _readable(entries: list[Json]) -> Iterator[Sample]:
    for entry in entries:
        with suppress(InputError):
            yield _read(entry)


def _sum(entries: list[Json]) -> Sample:
    if not (samples := list(_readable(entries))):
        raise InputError("None of the series could be read.", "sum_id")
    total = read_series(add_series(samples))
    if n_unread := len(entries) - len(samples):
        message = f"The sum leaves out {n_unread:,} series that could not be read."
        return total._replace(warnings=(*total.warnings, Notice("series_failed", message)))
    return total


def _run(
    job: Job, names: Sequence[str], pools: Sequence[Pool], read: Callable[[], Sample]
) -> Tables:
    """A series fails alone, whatever the cause."""
    try:
        return job.tables(read(), names, pools)
    except InputError as error:
        code, detail = "invalid_request", str(error).removesuffix(".") + "."
    except ComputationError as error:
        code, detail = "computation_failed", str(error)
    except (ArithmeticError, LookupError, ValueError) as error:
        code, detail = "internal_error", f"This series met a fault of ours: {error!r}."
    return {"errors": [{"code": code, "detail": detail}]}
