"""The places that hold blobs: a folder, an S3 bucket, or Redis itself."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import parse_qsl, unquote, urlsplit

from redis import Redis

from worker.store import keys

_MOST_HEADROOM_BYTES = 256 * 2**20
_HEADROOM_SHARE = 0.02
_LASTING_ERRNOS = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST)
_LASTING_S3_CODES = ("NoSuchBucket", "AccessDenied", "InvalidAccessKeyId", "SignatureDoesNotMatch")


class StorageError(Exception):
    """The place is full or away. It may serve again later, unless it is set up wrongly."""

    def __init__(self, reason: str, is_lasting: bool = False) -> None:
        super().__init__(reason)
        self.is_lasting = is_lasting


class MissingBlobError(Exception):
    """The place answers, and does not have the blob."""


class Blobs(Protocol):
    """Blobs are written once, read in ranges, and removed by the folder."""

    blob_bytes: int
    """The most that one call moves, so that a slow link finishes it within the timeout."""

    def put(self, folder: str, name: str, data: bytes) -> None: ...

    def get(self, folder: str, name: str, start: int, stop: int) -> bytes: ...

    def remove(self, folder: str) -> None: ...

    def check_room(self) -> None:
        """Raise StorageError if new jobs should be refused."""


class RedisBlobs:
    blob_bytes = 256 * 2**10

    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def put(self, folder: str, name: str, data: bytes) -> None:
        self._redis.hset(keys.blobs(folder), name, data)

    def get(self, folder: str, name: str, start: int, stop: int) -> bytes:
        blob: Any = self._redis.hget(keys.blobs(folder), name)
        if blob is None:
            raise MissingBlobError
        return bytes(blob[start:stop])

    def remove(self, folder: str) -> None:
        self._redis.unlink(keys.blobs(folder))

    def check_room(self) -> None:
        """The script that stores a job does it."""


class FolderBlobs:
    blob_bytes = 4 * 2**20

    def __init__(self, root: Path) -> None:
        self._root = root

    def put(self, folder: str, name: str, data: bytes) -> None:
        path = self._root / folder / name
        with disk_errors():
            is_new = not path.parent.exists()
            self._root.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.parent.mkdir(mode=0o700, exist_ok=True)
            try:
                path.write_bytes(data)
            except OSError:
                path.unlink(missing_ok=True)  # Half a blob would keep a full disk full.
                raise
            # On disk before any record names it.
            for written in (path, path.parent, *([self._root] if is_new else [])):
                sync(written)

    def get(self, folder: str, name: str, start: int, stop: int) -> bytes:
        with disk_errors():
            try:
                with (self._root / folder / name).open("rb") as file:
                    file.seek(start)
                    return file.read(stop - start)
            except FileNotFoundError:
                raise MissingBlobError from None

    def remove(self, folder: str) -> None:
        with disk_errors(), suppress(FileNotFoundError):
            shutil.rmtree(self._root / folder)

    def check_room(self) -> None:
        """A little before the disk is full, so that jobs can still end and be deleted."""
        with disk_errors():
            self._root.mkdir(mode=0o700, parents=True, exist_ok=True)
            disk = shutil.disk_usage(self._root)
        if disk.free < min(_HEADROOM_SHARE * disk.total, _MOST_HEADROOM_BYTES):
            raise StorageError("the disk is full")


def sync(path: Path) -> None:
    """Force a file, or a folder's list of files, to disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def disk_errors() -> Iterator[None]:
    """Raise what the operating system refuses as a StorageError."""
    try:
        yield
    except OSError as error:
        reason = (error.strerror or "the disk failed").lower()
        raise StorageError(reason, error.errno in _LASTING_ERRNOS) from None


class S3Blobs:
    """Credentials, region and endpoint are found as the AWS SDK finds them."""

    blob_bytes = 4 * 2**20

    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        self._bucket, self._prefix = parts.netloc, parts.path.strip("/")
        self._options = dict(parse_qsl(parts.query))
        self._clients: dict[int, Any] = {}

    def put(self, folder: str, name: str, data: bytes) -> None:
        with self._client() as s3:
            s3.put_object(Bucket=self._bucket, Key=self._key(folder, name), Body=data)

    def get(self, folder: str, name: str, start: int, stop: int) -> bytes:
        with self._client() as s3:
            where = {"Bucket": self._bucket, "Key": self._key(folder, name)}
            return bytes(s3.get_object(**where, Range=f"bytes={start}-{stop - 1}")["Body"].read())

    def remove(self, folder: str) -> None:
        with self._client() as s3:
            pages = s3.get_paginator("list_objects_v2")
            for page in pages.paginate(Bucket=self._bucket, Prefix=self._key(folder, "")):
                if objects := [{"Key": each["Key"]} for each in page.get("Contents", ())]:
                    reply = s3.delete_objects(Bucket=self._bucket, Delete={"Objects": objects})
                    if errors := reply.get("Errors"):
                        raise StorageError(f"S3 said {errors[0].get('Code')}")

    def check_room(self) -> None:
        """A bucket does not say."""

    def _key(self, folder: str, name: str) -> str:
        return f"{self._prefix}/{folder}/{name}".lstrip("/")

    @contextmanager
    def _client(self) -> Iterator[Any]:
        import boto3  # It takes a while to load, and most services have no bucket.
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            if os.getpid() not in self._clients:  # A fork must not share its parent's sockets.
                config = Config(connect_timeout=3, read_timeout=20, retries={"max_attempts": 1})
                client = boto3.Session().client("s3", config=config, **self._options)
                self._clients[os.getpid()] = client
            yield self._clients[os.getpid()]
        except ClientError as error:
            code = error.response.get("Error", {}).get("Code")
            if code == "NoSuchKey":
                raise MissingBlobError from None
            raise StorageError(f"S3 said {code}", code in _LASTING_S3_CODES) from None
        except BotoCoreError as error:
            raise StorageError(f"S3 failed with {type(error).__name__}") from None


def open_blobs(url: str) -> Blobs:
    """The place that INAR_BLOB_URL names."""
    if url.startswith("s3://"):
        return S3Blobs(url)
    path = unquote(urlsplit(url).path) if url.startswith("file://") else url
    return FolderBlobs(Path(path).expanduser())
