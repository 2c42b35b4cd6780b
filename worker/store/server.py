"""What a Redis server says of itself. It is read from INFO, since managed ones forbid CONFIG."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from redis import Redis
from redis.exceptions import ResponseError


@dataclass(frozen=True)
class Server:
    """A field is None where the server does not say."""

    run_id: str | None = None
    is_replica: bool = False
    replicas: int = 0
    eviction: str | None = None
    is_durable: bool | None = None
    used_bytes: int | None = None

    @classmethod
    def of(cls, redis: Redis) -> Self:
        try:
            info: Any = redis.info()
        except ResponseError:
            return cls()
        return cls(
            run_id=str(info.get("run_id")),
            is_replica=info.get("role") == "slave",
            replicas=info.get("connected_slaves", 0),
            eviction=info.get("maxmemory_policy"),
            is_durable=bool(info["aof_enabled"]) if "aof_enabled" in info else None,
            used_bytes=info.get("used_memory"),
        )

    @property
    def refusal(self) -> str | None:
        """Why no job may be stored. No key has an expiry, so the volatile policies evict none."""
        if self.eviction and self.eviction.startswith("allkeys"):
            return eviction_refusal(self.eviction)
        return None

    def warnings(self) -> Iterator[str]:
        if self.eviction is None:
            yield "Redis does not say whether it evicts keys: see that its policy is noeviction"
        if self.is_durable is None:
            yield "Redis does not say whether it is persistent: see that it has appendonly yes"
        elif not self.is_durable:
            yield "Redis is not persistent, and a restart of it loses jobs: set appendonly yes"


def eviction_refusal(policy: str) -> str:
    return f"Redis would evict jobs: set its maxmemory-policy to noeviction, not {policy}"
