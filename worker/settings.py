"""Everything that an operator can set. Each field is read from INAR_ and its name in capitals."""

import os
from collections.abc import Mapping
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import parse_qsl, urlsplit

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    field_validator,
)

from worker import redis_url as redis_urls
from worker.limits import Limits
from worker.resources import cores

EMBEDDED_SOCKET = "store.sock"
_DECADE = 10 * 366 * 86_400


class StartupError(Exception):
    """Why a command cannot start, in one line."""


def _split(value: object) -> object:
    if isinstance(value, str):
        return [word.strip() for word in value.split(",") if word.strip()]
    return value


Words = Annotated[tuple[str, ...], BeforeValidator(_split)]


class Settings(Limits):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    host: str = Field(default="127.0.0.1", description="The address to listen on")
    port: int = Field(
        default=8000, ge=0, le=65_535, description="The port to listen on; 0 takes a free one"
    )
    data_dir: Path = Field(
        default=Path(".inar"), description="Where the embedded store keeps its files"
    )
    workers: PositiveInt = Field(default_factory=cores, description="Processes for bulk work")
    redis_url: str | None = Field(
        default=None, repr=False, description="An outside Redis, in place of the embedded store"
    )
    broker_url: str | None = Field(
        default=None, repr=False, description="Celery's broker; by default, the store's Redis"
    )
    blob_url: str | None = Field(
        default=None, description="A folder or s3://BUCKET/PREFIX for large inputs and results"
    )
    redis_server: str | None = Field(
        default=None, description="The Valkey or Redis program that is the embedded store"
    )
    api_keys: Words = Field(default=(), repr=False)
    behind_proxy: bool = False
    cors_origins: Words = ()
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"
    result_ttl: float = Field(default=7 * 86_400, gt=0, le=_DECADE)
    short_seconds: float = Field(default=0.25, ge=0)
    bulk_nice: int = Field(default=10, ge=0, le=19)
    lease_seconds: float = Field(default=10, ge=1, le=3_600)
    max_tries: PositiveInt = 3
    max_chunk_seconds: PositiveFloat = 1_800
    max_process_bytes: PositiveInt = 4 * 2**30
    max_owner_jobs: PositiveInt = 1_000
    max_queued_jobs: PositiveInt = 10_000
    max_owner_bytes: PositiveInt = 64 * 2**30
    max_store_bytes: PositiveInt = 8 * 2**30

    @field_validator("redis_url")
    @classmethod
    def _is_redis_url(cls, url: str) -> str:
        redis_urls.validate(url)
        return url

    @field_validator("broker_url")
    @classmethod
    def _is_broker_url(cls, url: str) -> str:
        if redis_urls.is_redis(url):
            redis_urls.validate(url)
        elif not url.startswith(("amqp://", "amqps://", "pyamqp://")):
            raise ValueError("use amqp://USER:PASSWORD@HOST:PORT/VHOST, amqps:// or a Redis URL")
        return url

    @field_validator("blob_url")
    @classmethod
    def _is_blob_url(cls, url: str) -> str:
        if "://" not in url:
            return str(Path(url).expanduser().absolute())
        parts = urlsplit(url)
        options = {name for name, _ in parse_qsl(parts.query)} - {"endpoint_url", "region_name"}
        is_bucket = parts.scheme == "s3" and parts.netloc and "@" not in url and not options
        if not (is_bucket or url.startswith("file:///")):
            raise ValueError("use a folder, or s3://BUCKET/PREFIX with the keys in AWS_ variables")
        return url

    @field_validator("api_keys")
    @classmethod
    def _are_keys(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        keys = [entry.split(":", 1)[-1] for entry in entries]
        if not keys or not all(key and all("!" <= letter <= "~" for letter in key) for key in keys):
            raise ValueError("each entry is KEY or OWNER:KEY, the key in ASCII with no spaces")
        if len(set(keys)) < len(keys):
            raise ValueError("a key is listed twice")
        return entries

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        if not all(each == "*" or ("://" in each and each.count("/") == 2) for each in origins):
            raise ValueError("each origin is a scheme and a host, such as https://example.org")
        return origins

    @classmethod
    def load(cls, environment: Mapping[str, str] = os.environ) -> Self:
        """Read the settings. An empty variable counts as unset. Raises StartupError."""
        given = {name: environment.get(variable(name)) for name in cls.model_fields}
        try:
            return cls.model_validate({name: text for name, text in given.items() if text})
        except ValidationError as error:
            fault = error.errors()[0]  # Its value may be a secret, so it is never shown.
            reason = fault["msg"].removeprefix("Value error, ")
            raise StartupError(f"{variable(str(fault['loc'][0]))} is not valid: {reason}") from None

    @property
    def store_url(self) -> str:
        if self.redis_url is None:
            raise StartupError("set INAR_REDIS_URL to the Redis that the API and the workers share")
        return self.redis_url

    def with_embedded_store(self) -> Self:
        """With no INAR_REDIS_URL, those of the `inar serve` that runs on the data directory."""
        socket = self.data_dir.expanduser().resolve() / EMBEDDED_SOCKET
        if self.redis_url is None and socket.exists():
            return self.model_copy(update={"redis_url": f"unix://{socket.resolve()}"})
        return self

    def check_exposure(self) -> None:
        if not (self.api_keys or self.behind_proxy or is_loopback(self.host)):
            raise StartupError(
                f"refusing to listen on {self.host} with no keys: set INAR_API_KEYS, "
                "or INAR_BEHIND_PROXY=true if a proxy checks every caller"
            )


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def variable(name: str) -> str:
    """The environment variable of a setting."""
    return f"INAR_{name.upper()}"
