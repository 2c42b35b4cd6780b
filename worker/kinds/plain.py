"""The engine's results as plain JSON."""

import math
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import fields
from functools import cache, lru_cache
from typing import Any

import numpy as np

from inar_engine.arrays import Floats
from worker.schemas.base import Json


def plain(value: Any) -> Any:
    """Dataclasses become objects and arrays lists. NaN and infinity become null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, np.ndarray):
        finite = np.isfinite(value)
        return (value if finite.all() else np.where(finite, value, np.array(None))).tolist()
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Mapping):
        return {
            decimal(key) if isinstance(key, float) else key: plain(each)
            for key, each in value.items()
        }
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    return {name: plain(getattr(value, name)) for name in _field_names(value.__class__)}


@lru_cache(maxsize=1024)
def decimal(probability: float) -> str:
    """The shortest decimal that reads back as this number, with no exponent."""
    return np.format_float_positional(probability, trim="-")


@cache
def _field_names(dataclass: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(dataclass))


def with_origin(result: Json, origin: Json) -> Json:
    """Add to a result how its file was read, and the warnings that came of that."""
    warnings = origin["warnings"] + result.get("warnings", [])
    return result | {"file": origin["file"], "warnings": warnings}


def pack(array: Floats) -> Json:
    """An array for a chunk's part, bit for bit, NaN and infinity included."""
    return {"shape": list(array.shape), "data": b64encode(array.astype("<f8").tobytes()).decode()}


def unpack(packed: Json) -> Floats:
    return np.frombuffer(b64decode(packed["data"]), "<f8").reshape(packed["shape"])
