"""Running one step of a job: a chunk, a stage's reduction, or the merge."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from worker.kinds.base import JobKind, Json, Output
from worker.kinds.planning import CHUNK_SECONDS
from worker.kinds.time_slice import run_for
from worker.serialization import decode, encode, encode_public
from worker.store.steps import Outcome, Step, Steps

# Twice a chunk's planned time, so that one whose estimate was about right is not cut.
_BULK_SLICE_SECONDS = 2 * CHUNK_SECONDS


def execute(kind: JobKind[Any], step: Step, store: Steps) -> Outcome:
    """Read a step's values, and do its work."""
    shared = decode(store.load(step.shared))
    if step.chunk is not None:
        return _run_chunk(kind, step, store, shared, decode(store.load(step.chunk)))
    parts: Iterator[Json] = (part for some in store.parts(step.job) for part in decode(some))
    if step.job.stage is None:
        return Outcome("result", **_result(kind.merge(shared, parts)))
    return Outcome("reduced", encode(shared | kind.stages[step.job.stage].reduce(shared, parts)))


def _run_chunk(kind: JobKind[Any], step: Step, store: Steps, shared: Json, chunk: Json) -> Outcome:
    job, began = step.job, time.monotonic()
    seconds = store.settings.short_seconds if job.queue == "short" else _BULK_SLICE_SECONDS
    outputs, rest = run_for(seconds, partial(_run, kind, job.stage, shared), chunk, kind.span)
    parts = [output.part for output in outputs]
    items = [item for output in outputs for item in output.items]
    found = partial(
        Outcome, items=list(map(encode_public, items)), ids=[str(item["id"]) for item in items]
    )
    if step.is_whole_job and not rest:
        return found("result", **_result(kind.merge(shared, iter(parts))))
    spent = time.monotonic() - began
    return found("part", encode(parts), rest=list(map(encode, rest)), seconds=spent)


def _run(kind: JobKind[Any], stage: str | None, shared: Json, chunk: Json) -> Output:
    if stage is None:
        return kind.run(shared, chunk)
    return Output(kind.stages[stage].run(shared, chunk))


def _result(result: Json) -> dict[str, Any]:
    """A job in which no series succeeded must not blank the dashboard that reads its label."""
    return {"body": encode_public(result), "takes_label": result.get("n_succeeded") != 0}
