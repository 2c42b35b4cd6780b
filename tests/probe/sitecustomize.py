"""A kind of job that misbehaves to order. Python loads it wherever this folder is on PYTHONPATH.

The product has no hooks for tests: an entry in KINDS is all that a new kind takes.
"""

import os
import signal
import time
from base64 import b64encode
from dataclasses import replace
from random import Random
from typing import Literal

from pydantic import BaseModel

from worker.kinds import KINDS
from worker.kinds.base import JobKind, JobRequest, Output, Plan


class ProbeRequest(JobRequest):
    chunks: int = 1
    sleep: float = 0
    estimate: float = 0
    result_bytes: int = 100
    items: int = 0
    padding: str = ""
    noise: int = 0
    """Random bytes in the result, in base 64, so that it does not compress."""
    fault: Literal["die", "hog", "crash"] | None = None


class ProbeResult(BaseModel):
    squares: list[int]
    noise: str | None = None


def plan(request, limits):
    chunks = [{"index": index} for index in range(request.chunks)]
    return Plan(request.model_dump(), chunks, request.estimate, request.result_bytes, "Ask less.")


def run(shared, chunk):
    time.sleep(shared["sleep"])
    if shared["fault"] == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if shared["fault"] == "hog":
        bytearray(2**30)
    if shared["fault"] == "crash":
        raise RuntimeError(f"/secret/path {shared['padding']}")
    index = chunk["index"]
    ids = (f"{index}.{place}" for place in range(shared["items"]))
    return Output({"square": index**2}, [{"id": id_, "result": None, "error": None} for id_ in ids])


def merge(shared, parts):
    result = {"squares": [part["square"] for part in parts]}
    if shared["noise"]:
        result["noise"] = b64encode(Random(0).randbytes(shared["noise"])).decode()
    return result


KINDS["probe"] = JobKind(
    name="probe",
    route="probes",
    summary="Square some numbers",
    request=ProbeRequest,
    result=ProbeResult,
    example={"chunks": 3},
    plan=plan,
    run=run,
    merge=merge,
)


def misjudge(request, limits):
    """The plan of a batch whose work was estimated 100 times too low."""
    true = KINDS["batch"].plan(request, limits)
    groups = (true.chunks[first : first + 100] for first in range(0, len(true.chunks), 100))
    chunks = [
        {"first": group[0]["first"], "series": [each for one in group for each in one["series"]]}
        for group in groups
    ]
    return replace(true, chunks=chunks, seconds=true.seconds / 100)


KINDS["misjudged"] = replace(KINDS["batch"], name="misjudged", route="misjudged", plan=misjudge)
