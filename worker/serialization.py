"""JSON as it is stored."""

from typing import Any

from pydantic_core import from_json, to_json


def encode(value: object) -> bytes:
    """For other workers. NaN stays NaN: as null, a bad count would pass for a missing one."""
    return to_json(value, inf_nan_mode="constants")


def encode_public(value: object) -> bytes:
    """For callers: strict JSON on one line."""
    return to_json(value, inf_nan_mode="null")


def decode(text: bytes) -> Any:
    return from_json(text, cache_strings="keys")
