"""Receives a body and has it validated, without stalling other requests.

Parsing holds the interpreter's lock, so a thread is enough only for a small body. A large one,
or a packed one, goes through a temporary file to a process of its own, which also writes its blobs.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile

from fastapi import Request

from service.api.subprocesses import SubprocessRunner
from service.api.validation import RequestHead, plan_request
from service.files import is_packed
from worker.problems import ProblemError
from worker.schemas.faults import over_limit
from worker.settings import Settings
from worker.store.blobs import disk_errors
from worker.store.connection import Connection
from worker.store.uploads import Upload, upload

_SMALL_BYTES = 128 * 2**10
_SILENCE_SECONDS = 60

_subprocesses = SubprocessRunner(2)


async def receive(
    request: Request, kind: str, job_id: str, settings: Settings
) -> Callable[[Connection], Upload]:
    """Gives what is left to do, for the thread that will store the job."""
    content_type = request.headers.get("content-type")
    head = RequestHead(kind, content_type, request.query_params.multi_items())
    pieces, start = _pieces(request, settings), bytearray()
    async for piece in pieces:
        start += piece
        if len(start) > _SMALL_BYTES:
            break
    else:
        if not is_packed(body := bytes(start)):
            return lambda store: upload(store, job_id, plan_request(head, body, settings))

    with disk_errors(), NamedTemporaryFile(prefix="inar-body-") as file:
        file.write(start)
        async for piece in pieces:
            file.write(piece)
        file.flush()
        work = partial(_upload_file, head, Path(file.name), job_id, settings)
        uploaded = await _subprocesses.run(work, settings)
    return lambda _: uploaded


async def _pieces(request: Request, settings: Settings) -> AsyncIterator[bytes]:
    def hold(size: int) -> None:
        if size > settings.max_body_bytes:
            fault = over_limit(settings, "max_body_bytes", size, "The body's bytes reach", "")
            raise ProblemError("body_too_large", fault.detail, [fault])

    hold(int(request.headers.get("content-length", 0)))
    stream, received = request.stream(), 0
    while True:
        try:
            async with asyncio.timeout(_SILENCE_SECONDS):
                piece = await anext(stream, None)
        except TimeoutError:
            raise ProblemError("malformed_request", "The body stopped arriving.") from None
        if piece is None:
            return
        received += len(piece)
        hold(received)
        yield piece


def _upload_file(head: RequestHead, path: Path, job_id: str, settings: Settings) -> Upload:
    return upload(Connection(settings), job_id, plan_request(head, path.read_bytes(), settings))
