"""The client's exceptions. A service that stays out of reach raises HTTPX's own."""

from inar_frames import Json


class ClientError(Exception):
    """Base of the errors below."""


class ProblemError(ClientError):
    """The service refused a request, or a job failed.

    Attributes
    ----------
    problem
        All that was sent (RFC 9457).
    status, code, detail
        The HTTP status, the name for programs, and the words for people.
    errors
        Each fault of the request, with its JSON `pointer` and its `detail`.
    """

    def __init__(self, problem: Json) -> None:
        super().__init__(problem)
        self.problem = problem
        self.status: int = problem["status"]
        self.code: str | None = problem.get("code")
        self.detail: str = problem["detail"]
        self.errors: list[Json] = problem.get("errors", [])

    def __str__(self) -> str:
        return f"{self.detail} ({self.code or self.status})"


class JobCancelledError(ClientError):
    """Someone cancelled the job that was waited for."""


class WaitTimeoutError(ClientError, TimeoutError):
    """The job did not end in time. It goes on, and `job` is its last state."""

    def __init__(self, job: Json) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return f"The job {self.job['id']} is still {self.job['status']}."
