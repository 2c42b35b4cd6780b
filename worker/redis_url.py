"""The address of a Redis, as redis-py and as Celery's Kombu each want it."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import redis
from redis.connection import parse_url

TIMEOUT_SECONDS = 3
_SENTINEL_SCHEMES = ("sentinel://", "redis+sentinel://")
_SENTINEL_PORT = 26379
_SENTINEL_TIMEOUTS = {"socket_timeout": 1, "socket_connect_timeout": 1}


@dataclass(frozen=True)
class _Sentinels:
    """sentinel://:PASSWORD@HOST:PORT,HOST:PORT/NAME/DB?sentinel_password=…"""

    nodes: list[tuple[str, int]]
    name: str
    of_primary: dict[str, Any]
    of_sentinels: dict[str, Any]

    @classmethod
    def parse(cls, url: str) -> "_Sentinels":
        authority, _, rest = url.split("://", 1)[1].partition("/")
        credentials, _, hosts = authority.rpartition("@")
        path, _, query = rest.partition("?")
        name, _, db = path.partition("/")
        addresses = [urlsplit(f"//{host}") for host in hosts.split(",")]
        if not name or name.isdigit() or not all(each.hostname for each in addresses):
            raise ValueError("a sentinel, or the name of the primary, is missing")
        options = parse_url(f"redis://{credentials}@/{int(db or 0)}?{query}")
        own = {
            option.removeprefix("sentinel_"): options.pop(option)
            for option in ("sentinel_username", "sentinel_password")
            if option in options
        }
        nodes = [(str(each.hostname), each.port or _SENTINEL_PORT) for each in addresses]
        return cls(nodes, name, options, own | _SENTINEL_TIMEOUTS)


def is_redis(url: str) -> bool:
    return url.startswith(("redis://", "rediss://", "unix://", *_SENTINEL_SCHEMES))


def validate(url: str) -> None:
    """Raises ValueError, whose message does not show the URL."""
    try:
        (_Sentinels.parse if url.startswith(_SENTINEL_SCHEMES) else parse_url)(url)
    except ValueError:
        raise ValueError(
            "use redis://:PASSWORD@HOST:PORT/DB, rediss://, unix:// or "
            "sentinel://:PASSWORD@HOST:PORT,HOST:PORT/NAME/DB"
        ) from None


def connect(url: str, library: ModuleType = redis) -> Any:
    """A client of `redis` or of `redis.asyncio`. It connects when it is first used."""
    options = {
        "protocol": 2,
        "socket_timeout": TIMEOUT_SECONDS,
        "socket_connect_timeout": TIMEOUT_SECONDS,
        # A script that timed out may have run.
        "retry": library.retry.Retry(redis.backoff.NoBackoff(), 0),
    }
    if not url.startswith(_SENTINEL_SCHEMES):
        return library.Redis.from_url(url, **options)
    found = _Sentinels.parse(url)
    of_sentinels = options | found.of_sentinels
    sentinels = library.Sentinel(found.nodes, sentinel_kwargs=of_sentinels, **options)
    return sentinels.master_for(found.name, **found.of_primary)


def for_kombu(url: str) -> tuple[str, dict[str, Any]]:
    """The broker's URL, and the transport options that go with it.

    Kombu reads no password from a query, spells a socket and sentinels in its own way, and by
    default trusts any certificate.
    """
    if url.startswith(_SENTINEL_SCHEMES):
        found = _Sentinels.parse(url)
        user, db = _credentials(found.of_primary), found.of_primary["db"]
        urls = [f"sentinel://{user}{_host(host)}:{port}/{db}" for host, port in found.nodes]
        return ";".join(urls), {"master_name": found.name, "sentinel_kwargs": found.of_sentinels}
    options = parse_url(url)
    user, db = _credentials(options), options.get("db", 0)
    if url.startswith("unix://"):
        return f"redis+socket://{user}{quote(options['path'])}?virtual_host={db}", {}
    parts = urlsplit(url)
    address = f"{parts.scheme}://{user}{parts.netloc.rpartition('@')[2]}/{db}"
    if parts.scheme == "redis":
        return address, {}
    tls = {name: value for name, value in parse_qsl(parts.query) if name.startswith("ssl_")}
    return f"{address}?{urlencode({'ssl_cert_reqs': 'required'} | tls)}", {}


def _credentials(options: dict[str, Any]) -> str:
    user, password = (quote(options.get(name, ""), safe="") for name in ("username", "password"))
    return f"{user}:{password}@" if user or password else ""


def _host(name: str) -> str:
    return f"[{name}]" if ":" in name else name
