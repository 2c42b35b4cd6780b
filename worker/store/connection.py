"""The connection to Redis, and the scripts that run there."""

import logging
from importlib.resources import files
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.exceptions import AuthenticationError, RedisError, ResponseError
from redis.retry import Retry

from worker.logs import log
from worker.problems import ProblemError
from worker.serialization import encode
from worker.settings import Settings, StartupError
from worker.store.records import FORMAT, Stats, newer_format

ENDED_CHANNEL = "inar:ended"
TURN_TASK = "inar.turn"
TIMEOUT_SECONDS = 3


def _sources() -> dict[str, str]:
    folder = files(__package__) / "lua"
    sources = {file.name.removesuffix(".lua"): file.read_text() for file in folder.iterdir()}
    # A full Redis must still let jobs be read, end and be deleted; `submit` checks for room itself.
    head = f"#!lua flags=allow-oom\nlocal FORMAT, TURN_TASK = {FORMAT}, '{TURN_TASK}'\n"
    head += sources.pop("common")
    return {name: head + source for name, source in sources.items()}


class Connection:
    """Safe to share between threads. Raises RedisError within seconds if Redis is away."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.redis = Redis.from_url(
            settings.store_url,
            protocol=2,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),  # A script that timed out may have run.
        )
        self._scripts = {name: self.redis.register_script(lua) for name, lua in _sources().items()}

    def run(self, script: str, *blobs: bytes, **arguments: object) -> Any:
        given = {name: value for name, value in arguments.items() if value is not None}
        try:
            return self._scripts[script](args=[encode(given), *blobs])
        except ResponseError as error:
            if str(error).startswith("NEWERFORMAT"):
                raise newer_format(int(str(error).split()[1])) from None
            raise

    def field(self, job_id: str, group: str, name: str) -> bytes | None:
        value: Any = self.redis.hget(f"inar:job:{job_id}:{group}", name)
        return None if value is None else bytes(value)

    def stats(self) -> Stats:
        return Stats.model_validate_json(self.run("stats"))

    def check(self) -> None:
        """Refuse a store that can never serve. One that is only away may come back."""
        try:
            eviction = self.stats().eviction
        except ProblemError as error:
            raise StartupError(error.detail) from None
        except AuthenticationError:
            raise StartupError("Redis refused the password in INAR_REDIS_URL") from None
        except ResponseError as error:
            reason = f"Redis 7 or Valkey with scripting is needed, but it said: {error}"
            raise StartupError(reason) from None
        except RedisError as error:
            log("Redis does not answer yet", logging.WARNING, reason=str(error))
            return
        # No key has a Redis expiry, so the volatile policies evict none of them.
        if eviction.startswith("allkeys"):
            raise StartupError(
                f"Redis would evict jobs: set its maxmemory-policy to noeviction, not {eviction}"
            )
