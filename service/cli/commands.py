"""The commands that run the service: all of it, or one role."""

import gc
import json
import os
import socket
import sys
from contextlib import ExitStack, closing
from functools import partial
from http.client import HTTPConnection, HTTPException

from service.api import start
from service.cli.embedded import embedded_store
from service.cli.supervisor import Part, Supervisor, execute
from worker import logs
from worker.settings import Settings, StartupError
from worker.store.connection import Connection
from worker.store.records import QUEUES

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_WORKERS = (sys.executable, "-m", "service", "worker")
_COMPILER_NICE = 5  # below short jobs, and above bulk ones, which may be waiting for it
_EXAMPLE = {"series": [2, 1, 3, 0, 2, 4, 3, 1, 0, 1, 2, 5, 3, 2, 1, 0], "horizon": 3}


def serve(settings: Settings) -> None:
    logs.configure("supervisor", settings.log_level)
    with ExitStack() as cleanup:
        listener = cleanup.enter_context(_listen(settings))
        store = None
        if settings.redis_url is None:
            store = cleanup.enter_context(embedded_store(settings.data_dir, settings.redis_server))
            settings = settings.model_copy(update={"redis_url": store.url})
        if settings.blob_url is None:
            folder = settings.data_dir.expanduser().resolve() / "blobs"
            settings = settings.model_copy(update={"blob_url": str(folder)})
            os.environ["INAR_BLOB_URL"] = str(folder)
        supervisor = cleanup.enter_context(Supervisor())
        _set_environment(settings)
        if store:
            supervisor.start(store.part)
            if not supervisor.wait_until(store.is_up):
                return
        Connection(settings).check()
        app = [sys.executable, "-m", "service.api", str(listener.fileno())]
        supervisor.start(
            Part("api", partial(execute, app, listener.fileno())),
            Part("workers", partial(execute, _WORKERS)),
        )
        if supervisor.wait_until(lambda: _is_ready(listener)):
            _greet(listener, settings)
            supervisor.watch(store.flush if store else lambda: None)


def api(settings: Settings) -> None:
    _set_environment(settings)
    logs.configure("api", settings.log_level)
    with _listen(settings) as listener:
        Connection(settings).check()
        print(f"The API listens at {_url(listener)}", flush=True)
        start(settings, listener)


def worker(settings: Settings) -> None:
    """The kernels are loaded once. Both Celery workers are forks, and so restart at once."""
    _set_environment(settings)
    logs.configure("supervisor", settings.log_level)
    Connection(settings).check()
    import inar_engine

    supervisor, has_all = Supervisor(), inar_engine.is_compiled()
    if not has_all:
        logs.log("compiling the kernels, a default fit's first; this happens once")
        supervisor.start(Part("compiler", _compile, is_restarted=False))
    from worker.app import work

    inar_engine.warm_up(default_only=not has_all)
    gc.freeze()  # The collector would otherwise write to the pages that the forks share.
    with supervisor:
        supervisor.start(*(Part(f"{name} worker", partial(work, name)) for name in QUEUES))
        supervisor.watch()


def _compile() -> None:
    """Into the cache, from where a process loads each kernel when it first needs it."""
    import inar_engine

    os.nice(_COMPILER_NICE)
    inar_engine.warm_up()
    logs.log("every kernel is compiled")


def _set_environment(settings: Settings) -> None:
    """Before NumPy is imported. Parallelism comes from processes, so libraries get one thread."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_POOLS})
    # A folder called `worker` where the command is run must not stand in for ours.
    os.environ.update(PYTHONSAFEPATH="1", INAR_REDIS_URL=settings.store_url)


def _listen(settings: Settings) -> socket.socket:
    """Bound here, so that callers wait in its backlog while the API restarts."""
    settings.check_exposure()
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        bound = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise StartupError(
            f"cannot listen on {settings.host}, port {settings.port}: {reason.lower()}; "
            "choose another with --host or --port"
        ) from None
    # Read afresh, the socket knows that it is TCP, which asyncio needs to turn Nagle's delay off.
    return socket.socket(fileno=bound.detach())


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _url(listener: socket.socket) -> str:
    return f"http://{_address(listener)}"


def _is_ready(listener: socket.socket) -> bool:
    try:
        with closing(HTTPConnection(_address(listener), timeout=1)) as connection:
            connection.request("GET", "/readyz", headers={"Host": "localhost"})
            return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False


def _greet(listener: socket.socket, settings: Settings) -> None:
    url = _url(listener)
    key = ' -H "Authorization: Bearer $KEY"' if settings.api_keys else ""
    print(
        f"inar-service is ready at {url}\n"
        "Open that in a browser, or try:\n\n"
        f"  curl {url}/v1/fits{key} -d '{json.dumps(_EXAMPLE)}'\n\n"
        "Ctrl-C stops it.",
        flush=True,
    )
