"""Runs the requests of the frame calls here, with no server."""

from collections.abc import Sequence
from functools import partial

from inar_engine.data.reading import read_series
from inar_engine.data.sample import Sample
from inar_engine.errors import ComputationError, InputError
from inar_engine.frames import parallel
from inar_engine.frames.jobs import JOBS, Job
from inar_frames import FrameCalls, Json, Tables


class LocalCalls(FrameCalls):
    _frame_error = InputError

    def _tables(self, kind: str, request: Json, names: Sequence[str], progress: bool) -> Tables:
        options = dict(request)
        entries, workers = options.pop("series"), options.pop("workers", None)
        if workers is not None and not (type(workers) is int and workers > 0):
            raise InputError("workers must be a whole number from 1 up", "workers")
        job = JOBS[kind].of(options)
        tables: Tables = {name: [] for name in names}
        outcomes = parallel.each(partial(_run, job, names), entries, workers, progress)
        for outcome, entry in zip(outcomes, entries, strict=True):
            for name, rows in tables.items():
                rows += ({"id": entry["id"]} | row for row in outcome.get(name, ()))
        return tables


def _read(entry: Json) -> Sample:
    fields = {name: value for name, value in entry.items() if name not in ("id", "values")}
    return read_series(entry["values"], **fields)


def _run(job: Job, names: Sequence[str], entry: Json) -> Tables:
    """A series fails alone, whatever the cause."""
    try:
        return job.tables(_read(entry), names)
    except InputError as error:
        code, detail = "invalid_request", str(error).removesuffix(".") + "."
    except ComputationError as error:
        code, detail = "computation_failed", str(error)
    except (ArithmeticError, LookupError, ValueError) as error:
        code, detail = "internal_error", f"This series met a fault of ours: {error!r}."
    return {"errors": [{"code": code, "detail": detail}]}
