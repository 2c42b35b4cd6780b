"""The app, and the server that runs it."""

import asyncio
import gc
import socket
import sys
from functools import cache
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware

from service.api.auth import Keys
from service.api.middleware import RequestMiddleware
from service.api.openapi import build_document
from service.api.responses import handle_errors
from service.api.routes import jobs, status, submit
from service.api.store import AsyncStore
from service.pages import routes as pages
from worker import logs
from worker.settings import Settings

_COMPRESSED_FROM_BYTES = 4 * 2**10


def create_app(settings: Settings) -> FastAPI:
    app = FastAPI(
        title="inar-service",
        version=version("inar-service"),
        description="Fit and forecast count time series with INAR models.",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.keys = Keys(settings.api_keys)
    app.state.store = AsyncStore(settings)
    for router in (submit.router, jobs.router, status.router, pages.router):
        app.include_router(router)
    handle_errors(app)
    # The lowest level: it takes most of what there is to gain, in a third of the time.
    app.add_middleware(GZipMiddleware, minimum_size=_COMPRESSED_FROM_BYTES, compresslevel=1)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=[
                "Authorization",
                "Idempotency-Key",
                "If-None-Match",
                "Prefer",
                "X-Request-ID",
            ],
            expose_headers=["ETag", "Location", "Retry-After", "X-Request-ID"],
        )
    app.add_middleware(RequestMiddleware, settings=settings)
    app.openapi = cache(lambda: build_document(app))  # type: ignore[method-assign]
    return app


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI) -> None:
        config = uvicorn.Config(
            app,
            http="h11",  # bounds the size of headers
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,  # longer than clients and proxies keep an idle connection
            timeout_graceful_shutdown=8,
        )
        super().__init__(config)
        self._store: AsyncStore = app.state.store

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._listener = asyncio.create_task(self._store.listen())
        await super().startup(sockets)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._store.stop_waiting()
        await super().shutdown(sockets)
        self._listener.cancel()


def run(settings: Settings, listener: socket.socket) -> None:
    logs.configure("api", settings.log_level)
    server = _Server(create_app(settings))
    sys.setswitchinterval(0.001)  # A busy thread then holds up the event loop for less.
    gc.freeze()
    server.run([listener])
