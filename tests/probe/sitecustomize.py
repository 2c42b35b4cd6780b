"""A kind of job that misbehaves to order. Python loads it wherever this folder is on PYTHONPATH.

The product has no hooks for tests: this file and its last line are all that a new kind takes.
"""

import os
import signal
import time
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
    fault: Literal["die", "hog", "crash"] | None = None


class ProbeResult(BaseModel):
    squares: list[int]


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


KINDS["probe"] = JobKind(
    name="probe",
    route="probes",
    summary="Square some numbers",
    request=ProbeRequest,
    result=ProbeResult,
    example={"chunks": 3},
    plan=plan,
    run=run,
    merge=lambda shared, parts: {"squares": [part["square"] for part in parts]},
)
