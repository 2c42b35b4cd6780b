"""The connection to Redis and to the blobs, and the scripts that run in Redis."""

import logging
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from itertools import islice
from typing import Any, Literal

from redis.exceptions import AuthenticationError, ReadOnlyError, RedisError, ResponseError

from worker import redis_url
from worker.logs import log
from worker.problems import ProblemError
from worker.serialization import encode
from worker.settings import Settings, StartupError
from worker.store import keys, values
from worker.store.blobs import Blobs, MissingBlobError, RedisBlobs, StorageError, open_blobs
from worker.store.migration import migrate
from worker.store.records import FORMAT, Message, Stats, newer_format
from worker.store.server import Server

OUTAGES = (RedisError, StorageError)
"""What the store raises while it is away or full."""

Values = Mapping[tuple[Literal["data", "work"], str], bytes]
"""Stored values for a script to write, by a job's hash and the field."""
Send = Callable[[Sequence[Message]], None]

_READERS = ("get", "list", "stats")
_LATE_SECONDS = 60  # by when a process whose job was stopped has stopped writing for it
_FIELDS_A_CALL = 200


@cache
def _source(script: str) -> str:
    """A full Redis must still let jobs be read, end and be deleted. `submit` checks for room."""
    flags, helpers = "allow-oom", ["common", "common_scheduling", "common_lifecycle"]
    if script in _READERS:
        flags, helpers = "no-writes", ["common"]
    names = ", ".join(
        f"{name} = KEYS[{number}]" for number, name in enumerate((*keys.SHARED, "data", "work"), 1)
    )
    lines = [
        f"#!lua flags={flags}",
        f"local FORMAT, LATE_SECONDS = {FORMAT}, {_LATE_SECONDS}",
        f"local ENDED_CHANNEL, key = '{keys.ENDED_CHANNEL}', {{ {names} }}",
        *((files(__package__) / "lua" / f"{name}.lua").read_text() for name in (*helpers, script)),
    ]
    return "\n".join(lines)


class Connection:
    """Safe to share between threads. Raises one of OUTAGES within seconds if the store is away.

    Parameters
    ----------
    settings
        Where the store is, and its limits.
    send
        Hands the tasks that a script has posted to the broker. Without it they wait for a sweep.
    """

    def __init__(self, settings: Settings, send: Send = lambda _: None) -> None:
        self.settings = settings
        self.redis = redis_url.connect(settings.store_url)
        self.server: Server | None = None
        self.reconnections = 0
        """Grows whenever the address may have come to mean another server."""
        self._send = send
        self._script = cache(lambda name: self.redis.register_script(_source(name)))
        self._in_redis = RedisBlobs(self.redis)
        self._outside = open_blobs(settings.blob_url) if settings.blob_url else None

    def run(self, script: str, values: Values | None = None, /, **arguments: object) -> Any:
        """Run a script, and send the tasks that it posts. With `id`, it has that job's keys too."""
        values = values or {}
        given = {name: value for name, value in arguments.items() if value is not None}
        declared = list(keys.SHARED.values())
        if isinstance(job_id := given.get("id"), str):
            declared += [keys.data(job_id), keys.work(job_id)]
        argv = [encode(given | {"values": list(values)}), *values.values()]
        try:
            reply = self._call(script, declared, argv)
        except ResponseError as error:
            if not str(error).startswith("FORMAT"):
                raise
            self._prepare(int(str(error).split()[1]))
            reply = self._call(script, declared, argv)
        if script in _READERS:
            return reply
        messages, reply = reply
        if messages:
            self._send([Message.parse(*each) for each in messages])
        return reply

    def _call(self, script: str, declared: list[str], argv: list[bytes]) -> Any:
        with self._following_failover():
            return self._script(script)(declared, argv)

    @contextmanager
    def _following_failover(self) -> Iterator[None]:
        try:
            yield
        except ReadOnlyError:
            self._reconnect()
            raise

    def _reconnect(self) -> None:
        """Open connections still lead to the old primary. New ones follow the address."""
        self.redis.connection_pool.disconnect(inuse_connections=False)
        self.reconnections += 1

    def _prepare(self, found: int = 0) -> None:
        """Make an empty store, or one of an earlier format, into one of this format."""
        stated: Any = self.redis.get(keys.FORMAT)
        if (found := max(found, int(stated or 0))) > FORMAT:
            raise newer_format(found)
        with self._following_failover():
            migrate(self)

    def field(self, key: str, name: str) -> bytes | None:
        value: Any = self.redis.hget(key, name)
        return None if value is None else bytes(value)

    def write_fields(self, key: str, fields: Iterable[tuple[str, bytes]]) -> None:
        remaining = iter(fields)
        while some := dict(islice(remaining, _FIELDS_A_CALL)):
            self.redis.hset(key, mapping=some)

    def writer(
        self,
        job_id: str,
        lifetime: values.Lifetime,
        before_writing: Callable[[], None] = lambda: None,
    ) -> values.Writer:
        place: values.Place = "outside" if self.settings.blob_url else "redis"
        folder = values.folder_of(job_id, lifetime)
        return values.Writer(place, self.blobs_at(place), folder, before_writing)

    def load(self, stored: bytes) -> bytes:
        return values.load(stored, self.blobs_at)

    def blobs_at(self, place: values.Place) -> Blobs:
        """A process with no INAR_BLOB_URL reads what others wrote from where they said it is."""
        if place == "redis":
            return self._in_redis
        if self._outside is None:
            url = self.field(keys.SHARED["totals"], "blob_url")
            if url is None:
                raise MissingBlobError
            self._outside = open_blobs(url.decode())
        return self._outside

    def check_room(self) -> None:
        self.blobs_at("outside" if self.settings.blob_url else "redis").check_room()

    def stats(self) -> Stats:
        return Stats.model_validate_json(self.run("stats"))

    def inspect(self) -> Server:
        """Ask the server how it is set up, and log what is wrong with it once."""
        earlier, server = self.server, Server.of(self.redis)
        self.server = server
        is_another = earlier is not None and earlier.run_id != server.run_id
        if server.is_replica or is_another:
            self._reconnect()
        known = () if earlier is None or is_another else (earlier.refusal, *earlier.warnings())
        for finding in (server.refusal, *server.warnings()):
            if finding and finding not in known:
                log(finding, logging.ERROR if finding == server.refusal else logging.WARNING)
        return server

    def check(self) -> None:
        """Refuse a store that can never serve. One that is only away or full may come back."""
        try:
            if refusal := Server.of(self.redis).refusal:
                raise StartupError(refusal)
            self._prepare()
            self.stats()
            if self.settings.blob_url:
                self.redis.hset(keys.SHARED["totals"], "blob_url", self.settings.blob_url)
                self._try_blobs()
        except ProblemError as error:
            raise StartupError(error.detail) from None
        except AuthenticationError:
            raise StartupError("Redis refused the password in INAR_REDIS_URL") from None
        except OUTAGES as error:
            if isinstance(error, StorageError) and error.is_lasting:
                place = f"{self.settings.blob_url} (INAR_BLOB_URL)"
                raise StartupError(f"cannot keep blobs in {place}: {error}") from None
            if _is_lasting(error):
                reason = f"Redis 7 or Valkey with scripting is needed, but it said: {error}"
                raise StartupError(reason) from None
            log("the store does not serve yet", logging.WARNING, reason=str(error))

    def _try_blobs(self) -> None:
        blobs, folder = self.blobs_at("outside"), f"{secrets.token_hex(8)}.trial"
        try:
            blobs.put(folder, "trial", b"trial")
        finally:
            blobs.remove(folder)


def _is_lasting(error: Exception) -> bool:
    passing = isinstance(error, ReadOnlyError) or is_disk_error(error)
    return isinstance(error, ResponseError) and not passing


def is_disk_error(error: Exception) -> bool:
    """Whether Redis refuses to write because it cannot write to its own disk."""
    return "MISCONF" in str(error)
