"""The FastAPI application: middleware, authentication, validation and routes."""

from socket import socket

from service.api import subprocesses
from worker.settings import Settings


def start(settings: Settings, listener: socket) -> None:
    """Serve until told to stop. The subprocesses' parent loads its modules while the app does."""
    subprocesses.prepare()
    from service.api.app import run

    run(settings, listener)
