"""Values as they are stored: compressed, and either in Redis as they are, or by reference.

A reference is a JSON list of ranges of blobs. Values that are written together share their blobs,
so that a thousand chunks take a few calls.
"""

import secrets
from collections.abc import Callable
from typing import Literal

import zstandard

from worker.serialization import decode, encode
from worker.store.blobs import Blobs, MissingBlobError

Place = Literal["redis", "outside"]
Lifetime = Literal["work", "kept"]
"""Until the job ends, or as long as it is kept."""

LONE_BYTES = 32 * 2**10
"""The most that stays in Redis of a value that a job has once. An ordinary fit needs no blob."""
EACH_STEP_BYTES = 2**10
"""The same, of a value that it has for each step."""

_LEVEL = 1  # Level 3 made a batch's items no smaller.


def folder_of(job_id: str, lifetime: Lifetime) -> str:
    return f"{job_id}.{lifetime}"


class Writer:
    """Packs values into the blobs of one folder. A reference is good once `flush` has returned."""

    def __init__(
        self, place: Place, blobs: Blobs, folder: str, before_writing: Callable[[], None]
    ) -> None:
        self._place, self._blobs, self._folder = place, blobs, folder
        self._before_writing = before_writing
        self._name, self._buffer = secrets.token_hex(6), bytearray()
        self.has_blobs = False
        self.stored_bytes = 0

    def add(self, value: bytes, inline_bytes: int = 0) -> bytes:
        """What to store in Redis: the value if it compresses to `inline_bytes`, or a reference."""
        packed = zstandard.ZstdCompressor(_LEVEL, write_checksum=True).compress(value)
        self.stored_bytes += len(packed)
        if len(packed) <= inline_bytes:
            return packed
        self.has_blobs = True
        ranges, rest = [], memoryview(packed)
        while rest:
            start = len(self._buffer)
            room = self._blobs.blob_bytes - start
            self._buffer += rest[:room]
            rest = rest[room:]
            ranges.append((self._name, start, len(self._buffer)))
            if len(self._buffer) == self._blobs.blob_bytes:
                self.flush()
        return encode([self._place, self._folder, ranges])

    def flush(self) -> None:
        if self._buffer:
            self._before_writing()
            self._blobs.put(self._folder, self._name, bytes(self._buffer))
            self._name, self._buffer = secrets.token_hex(6), bytearray()


def load(stored: bytes, blobs_at: Callable[[Place], Blobs]) -> bytes:
    """The value that `Writer.add` was given. Raises MissingBlobError if it is gone or damaged."""
    if is_reference(stored):
        place, folder, ranges = decode(stored)
        stored = b"".join(blobs_at(place).get(folder, *each) for each in ranges)
    try:
        return zstandard.decompress(stored)
    except zstandard.ZstdError:
        raise MissingBlobError from None


def is_reference(stored: bytes) -> bool:
    return stored.startswith(b"[")
