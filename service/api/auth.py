"""Who may call, and whose jobs they see."""

import hmac
from hashlib import pbkdf2_hmac, sha256
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers

from worker.problems import ProblemError
from worker.settings import Settings, is_loopback

_EVERYONE = "local"
_bearer = HTTPBearer(
    scheme_name="key", description="One of INAR_API_KEYS, if any are set.", auto_error=False
)


def _owner_id(entry: str) -> str:
    """The name in the store. A bare key is its own owner, so the hash must be slow to reverse."""
    name, named, _ = entry.partition(":")
    salt = b"inar owner" if named and name else b"inar key"
    return pbkdf2_hmac("sha256", (name or entry).encode(), salt, 20_000)[:12].hex()


class Keys:
    def __init__(self, entries: tuple[str, ...]) -> None:
        self._owners = [
            (sha256(entry.split(":", 1)[-1].encode()).digest(), _owner_id(entry))
            for entry in entries
        ]
        self.names = {
            owner: entry.partition(":")[0]
            for (_, owner), entry in zip(self._owners, entries, strict=True)
            if entry.find(":") > 0
        }
        """Of the owners that have one, by their name in the store."""

    def owner(self, key: str) -> str:
        if not self._owners:
            return _EVERYONE
        digest = sha256(key.encode()).digest()
        matches = [owner for known, owner in self._owners if hmac.compare_digest(known, digest)]
        if not matches:
            raise ProblemError("unauthorized", "Send a valid key as `Authorization: Bearer KEY`.")
        return matches[0]


async def _caller(
    request: Request, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    keys: Keys = request.app.state.keys
    return keys.owner(given.credentials if given else "")


Owner = Annotated[str, Depends(_caller)]


def check_origin(headers: Headers, settings: Settings) -> None:
    """With no keys, a web page must not reach the service through its visitor's browser."""
    if settings.api_keys:
        return
    host, origin = headers.get("host", "localhost"), headers.get("origin")
    try:
        is_local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        is_local = False
    if not (is_local or settings.behind_proxy):
        raise ProblemError("forbidden", "Without INAR_API_KEYS, the Host must be this machine.")
    allowed = {None, f"http://{host}", f"https://{host}", *settings.cors_origins}
    if origin not in allowed and "*" not in allowed:
        raise ProblemError("forbidden", "This Origin is not among INAR_CORS_ORIGINS.")
