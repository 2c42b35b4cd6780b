"""From a request's bytes to a planned job. This is the one place where a request is validated."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from service import files
from worker.kinds import KINDS
from worker.kinds.base import Fault, JobKind, JobRequest, Plan, RefusalError
from worker.problems import ProblemError
from worker.schemas.faults import hold_to_limit, over_limit, validate
from worker.serialization import decode, encode
from worker.settings import Settings
from worker.store.records import Submission

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_AS_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


@dataclass(frozen=True)
class RequestHead:
    """What came with a body."""

    kind: str
    content_type: str | None
    query: list[tuple[str, str]]


def plan_request(head: RequestHead, body: bytes, settings: Settings) -> Submission:
    """Raises ProblemError."""
    kind = KINDS[head.kind]
    try:
        request, plan = _read(kind, head, body, settings)
        if request.ttl is not None:
            hold_to_limit(settings, "result_ttl", request.ttl, "The ttl is", "/ttl")
        submission = Submission(
            kind=kind.name,
            label=request.label,
            queue="short" if plan.seconds <= settings.short_seconds else "bulk",
            shared=encode(plan.shared),
            chunks=[encode(chunk) for chunk in plan.chunks],
            result_bytes=int(min(plan.result_bytes, settings.max_result_bytes)),
            stages=plan.stages,
            ttl=request.ttl,
        )
        _hold_to_ceilings(plan, submission, settings)
    except RefusalError as refusal:
        raise ProblemError.of(refusal) from None
    except files.NotTextError as error:
        raise ProblemError("unsupported_media_type", str(error)) from None
    return submission


def _read(
    kind: JobKind[Any], head: RequestHead, body: bytes, settings: Settings
) -> tuple[JobRequest, Plan]:
    if files.takes_files(kind) and files.is_file(body, head.content_type):
        return files.plan_file(kind, body, head.content_type, head.query, settings)
    if head.query:
        raise RefusalError(Fault("", "With a JSON body, options go in the body, not the query."))
    request: JobRequest = validate(kind.request, _parse(body, settings))
    return request, kind.plan(request, settings)


def _parse(body: bytes, settings: Settings) -> object:
    steps = _STRING.sub(b"", body).translate(_AS_STEPS, _NOT_BRACKETS)
    depth = np.frombuffer(steps, np.int8).cumsum(dtype=np.int32).max(initial=0)
    if depth > settings.max_nesting:
        raise RefusalError(over_limit(settings, "max_nesting", depth, "The JSON nests to", ""))
    try:
        return decode(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        detail = f"The body is not valid JSON: {error}." if body else "The body is empty."
        raise ProblemError("malformed_request", detail, [Fault("", detail)]) from None


def _hold_to_ceilings(plan: Plan, submission: Submission, settings: Settings) -> None:
    for name, found, what in (
        ("max_job_seconds", plan.seconds, "The estimated seconds of work are"),
        ("max_result_bytes", plan.result_bytes, "The estimated bytes of the result are"),
        ("max_owner_bytes", submission.charge, "The estimated bytes to store are"),
    ):
        if not found <= getattr(settings, name):
            fault = over_limit(settings, name, found, what, "")
            raise RefusalError(Fault("", f"{fault.detail} {plan.advice}"))
