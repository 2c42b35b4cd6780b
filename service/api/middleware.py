"""What every request passes through: its id, the origin check, the log line and the metrics."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.auth import check_origin
from service.api.metrics import count_request
from service.api.responses import problem_reply
from worker.logs import log
from worker.problems import ProblemError
from worker.settings import Settings

_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_QUIET_ROUTES = {"/healthz", "/readyz", "/metrics"}
_DEFAULT_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


class RequestMiddleware:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, headers, status = time.perf_counter(), Headers(scope=scope), 0
        offered = headers.get("x-request-id", "")
        request_id = offered if _REQUEST_ID.fullmatch(offered) else secrets.token_hex(8)
        state = scope.setdefault("state", {})
        state["request_id"] = request_id

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                outgoing = MutableHeaders(scope=message)
                if status in (200, 304):
                    outgoing.update(state.get("cache_headers", {}))
                for name, value in (*_DEFAULT_HEADERS.items(), ("X-Request-ID", request_id)):
                    outgoing.setdefault(name, value)
            await send(message)

        try:
            check_origin(headers, self._settings)
            await self._app(scope, receive, send_marked)
        except Exception as error:
            if status:  # The reply has begun. Only a broken connection shows that it is not whole.
                raise
            await problem_reply(_problem_of(error, request_id).problem())(
                scope, receive, send_marked
            )
        finally:
            # The route's pattern, not the path: a path is the caller's text, and has no bound.
            route = getattr(scope.get("route"), "path", "other")
            seconds = time.perf_counter() - began
            count_request(scope["method"], route, status, seconds)
            log(
                "request",
                logging.DEBUG if route in _QUIET_ROUTES else logging.INFO,
                request_id=request_id,
                job_id=state.get("job_id"),
                method=scope["method"],
                route=route,
                status=status,
                seconds=round(seconds, 4),
            )


def _problem_of(error: Exception, request_id: str) -> ProblemError:
    if isinstance(error, ProblemError):
        return error
    log("request crashed", logging.ERROR, error, request_id=request_id)
    return ProblemError("internal_error", f"A fault of ours was logged as request {request_id}.")
