"""The one shape of every error (RFC 9457), whether it is a reply or a failed job's `error`."""

from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel, Field

from worker.schemas.base import Choice, Fault, RefusalError

Code = Literal[
    "malformed_request",
    "unauthorized",
    "forbidden",
    "not_found",
    "method_not_allowed",
    "no_result",
    "body_too_large",
    "unsupported_media_type",
    "invalid_request",
    "idempotency_conflict",
    "computation_failed",
    "ceiling_reached",
    "quota_exceeded",
    "internal_error",
    "worker_lost",
    "unavailable",
]

_STATUS: dict[Code, int] = {
    "malformed_request": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "no_result": 409,
    "body_too_large": 413,
    "unsupported_media_type": 415,
    "invalid_request": 422,
    "idempotency_conflict": 422,
    "computation_failed": 422,
    "ceiling_reached": 422,
    "quota_exceeded": 429,
    "internal_error": 500,
    "worker_lost": 500,
    "unavailable": 503,
}


class Problem(BaseModel):
    """What went wrong."""

    type: str = Field(description="`urn:inar:problem:` and the code.")
    code: Code
    title: str
    status: int = Field(description="The HTTP status.")
    detail: str
    errors: list[Fault] = Field(description="At most 20 faults of the request, by JSON pointer.")
    choices: list[Choice] = Field(default=[], description="Options that would settle a doubt.")
    job_id: str | None = Field(default=None, description="The job that failed, if there is one.")


class ProblemError(Exception):
    """Ends a request, or a job, with a problem."""

    def __init__(
        self, code: Code, detail: str, faults: Sequence[Fault] = (), choices: Sequence[Choice] = ()
    ) -> None:
        super().__init__(code, detail, faults, choices)
        self.code: Code = code
        self.detail = detail
        self.faults = faults
        self.choices = choices

    @classmethod
    def of(cls, refusal: RefusalError) -> "ProblemError":
        first, *others = refusal.faults
        detail = f"{first.pointer}: {first.detail}" if first.pointer else first.detail
        more = " See `errors` for more." if others else ""
        return cls("invalid_request", detail + more, refusal.faults, refusal.choices)

    def problem(self, job_id: str | None = None) -> Problem:
        return Problem(
            type=f"urn:inar:problem:{self.code}",
            code=self.code,
            title=self.code.replace("_", " ").capitalize(),
            status=_STATUS[self.code],
            detail=self.detail,
            errors=list(self.faults),
            choices=list(self.choices),
            job_id=job_id,
        )


def past_ceiling(setting: str, value: float) -> ProblemError:
    return ProblemError(
        "ceiling_reached",
        f"The work went past the limit of {value:,.12g} ({setting}). "
        "Send less at once, or choose a simpler model.",
    )
