"""The service's routes as methods."""

import math
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import httpx

from inar_client.errors import JobCancelledError, ProblemError, WaitTimeoutError
from inar_client.retrying import send
from inar_frames import FrameCalls, Json, Tables
from inar_frames.progress import progress_bar

_ROUTES = {"batch": "batches", "backtest": "backtests", "alerts": "alerts"}
# A look at a job waits this long for its end: short enough for a lively progress bar.
_POLL_SECONDS = 2
_PAGE_SIZE = 1_000


class Client(FrameCalls):
    """A connection to one service. Close it, or use it in a `with` block.

    `forecast`, `backtest` and `alerts` take and return data frames, as `inar_engine`'s do. The
    other methods take and return the JSON of the HTTP interface; a `job` is a job or its id.

    Parameters
    ----------
    url
        The service's address, without `/v1`.
    key
        The API key, if the service has keys.
    retries
        How often to send a request again while the service is away or busy, with growing pauses.
        A new job has an idempotency key, so a repeat never makes a second one.
    **http
        Passed to `httpx.Client`, such as `verify`, `proxy` and `timeout`.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        key: str | None = None,
        *,
        retries: int = 6,
        **http: Any,
    ) -> None:
        http.setdefault("timeout", httpx.Timeout(120, connect=10))
        self._http = httpx.Client(base_url=f"{url.rstrip('/')}/v1", **http)
        self._retries = retries
        if key:
            self._http.headers["Authorization"] = f"Bearer {key}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def fit(self, series: Any, **options: Any) -> Json:
        """The result of a fit of one series: a list of counts, or an object with `values`."""
        result: Json = self.run("fits", {"series": series, **options})["result"]
        return result

    def run(self, route: str, request: Json, *, progress: bool = True) -> Json:
        """`submit` a request and `wait` for it. Ctrl-C cancels the job."""
        job = self._create(route, None, _POLL_SECONDS, json=request)
        try:
            return self.wait(job, progress=progress)
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._http.post(f"{_address(job)}/cancel", timeout=_POLL_SECONDS)
            raise

    def submit(self, route: str, request: Json, *, idempotency_key: str | None = None) -> Json:
        """Make a job at a route such as "batches", and return it without waiting.

        Give an `idempotency_key` if another run of your program should find the same job.
        """
        return self._create(route, idempotency_key, 0, json=request)

    def upload(self, route: str, path: str | Path, **options: Any) -> Json:
        """Like `submit`, for a file. The options are those of the query, such as `horizon`."""
        key = options.pop("idempotency_key", None)
        query = {
            name: ",".join(map(str, value)) if isinstance(value, list | tuple) else value
            for name, value in options.items()
        }
        file = {"file": (Path(path).name, Path(path).read_bytes())}
        return self._create(route, key, 0, files=file, params=query)

    def wait(self, job: Json | str, timeout: float = math.inf, *, progress: bool = True) -> Json:
        """The job once it has succeeded, with its `result`.

        Raises
        ------
        ProblemError
            If it failed.
        JobCancelledError
            If it was cancelled.
        WaitTimeoutError
            If it has not ended after `timeout` seconds.
        """
        deadline = time.monotonic() + timeout
        has_result = isinstance(job, dict) and job.get("result")
        state = job if has_result and isinstance(job, dict) else self.job(job)
        with progress_bar(state["progress"]["total"], "chunks", progress) as bar:
            while state["status"] in ("queued", "running"):
                if (left := deadline - time.monotonic()) <= 0:
                    raise WaitTimeoutError(state)
                headers = {"Prefer": f"wait={math.ceil(min(left, _POLL_SECONDS))}"}
                state = self._send("GET", _address(job), headers=headers).json()
                bar.total = state["progress"]["total"]
                bar.update(state["progress"]["done"] - bar.n)
        if state["status"] == "failed":
            raise ProblemError(state["error"])
        if state["status"] == "cancelled":
            raise JobCancelledError(f"The job {state['id']} was cancelled.")
        return state

    def job(self, job: Json | str) -> Json:
        """The job as it stands."""
        return dict(self._send("GET", _address(job)).json())

    def latest(self, label: str) -> Json:
        """The newest succeeded job of a label."""
        return dict(self._send("GET", f"/latest/{quote(label, safe='')}").json())

    def jobs(self, **filters: str) -> Iterator[Json]:
        """Your jobs, newest first, page after page. Filter by `kind`, `status` or `label`."""
        return self._pages("/jobs", filters)

    def items(self, job: Json | str) -> Iterator[Json]:
        """The `id`, `result` and `error` of each series of a job, page after page."""
        return self._pages(f"{_address(job)}/items", {})

    def table(self, job: Json | str, name: str, *, id: str | int | None = None) -> list[Json]:
        """The rows of one of a job's tables; with `id`, only those of that series."""
        path = f"{_address(job)}/tables/{quote(name, safe='')}"
        return list(self._send("GET", path, params={} if id is None else {"id": id}).json())

    def report(self, job: Json | str) -> str:
        """The job's report, a self-contained HTML page."""
        return self._send("GET", f"{_address(job)}/report").text

    def cancel(self, job: Json | str) -> Json:
        return dict(self._send("POST", f"{_address(job)}/cancel").json())

    def delete(self, job: Json | str) -> None:
        """Stop a job and remove its data. One that is gone already is no error."""
        try:
            self._send("DELETE", _address(job))
        except ProblemError as error:
            if error.code != "not_found":
                raise

    def _tables(self, kind: str, request: Json, names: Sequence[str], progress: bool) -> Tables:
        job = self.run(_ROUTES[kind], request, progress=progress)
        return {name: self.table(job, name) for name in names}

    def _create(self, route: str, key: str | None, seconds: int, **body: Any) -> Json:
        headers = {"Idempotency-Key": key or uuid.uuid4().hex, "Prefer": f"wait={seconds}"}
        return dict(self._send("POST", f"/{route}", headers=headers, **body).json())

    def _pages(self, path: str, filters: Json) -> Iterator[Json]:
        query = filters | {"limit": _PAGE_SIZE}
        while True:
            page = self._send("GET", path, params=query).json()
            yield from page["items"]
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def _send(self, method: str, path: str, **parts: Any) -> httpx.Response:
        return send(self._http, self._retries, method, path, **parts)


def _address(job: Json | str) -> str:
    return f"/jobs/{quote(job if isinstance(job, str) else job['id'], safe='')}"
