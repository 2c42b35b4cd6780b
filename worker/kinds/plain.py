"""The engine's results as plain JSON."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache, lru_cache
from typing import Any

import numpy as np

from inar_engine import ModelSpec
from inar_engine.arrays import Floats
from worker.schemas.base import Json

_ALREADY_PLAIN = frozenset({int, bool, str, type(None)})


def plain(value: Any) -> Any:
    """Dataclasses become objects and arrays lists. NaN and infinity become null."""
    kind: Any = type(value)
    if kind is float:
        return value if value - value == 0 else None
    return value if kind in _ALREADY_PLAIN else _converter(kind)(value)


@cache
def _converter(kind: Any) -> Callable[[Any], Any]:
    """Chosen once for each type, since a fit's result has hundreds of values."""
    if issubclass(kind, float):
        return lambda value: plain(float(value))
    if issubclass(kind, np.ndarray):
        return _array
    if issubclass(kind, np.generic):
        return lambda value: plain(value.item())
    if issubclass(kind, list | tuple):
        return lambda values: list(map(plain, values))
    if issubclass(kind, Mapping):
        return _mapping
    if issubclass(kind, ModelSpec):
        return lambda spec: plain(spec.to_dict())
    names = [field.name for field in fields(kind)]
    return lambda value: {name: plain(getattr(value, name)) for name in names}


def _array(array: Floats) -> Any:
    if array.ndim > 1:
        return list(map(_array, array))
    values = array.tolist()
    for index in (~np.isfinite(array)).nonzero()[0].tolist():
        values[index] = None
    return values


def _mapping(mapping: Mapping[Any, Any]) -> Json:
    return {
        key if isinstance(key, str) else _decimal(key): plain(value)
        for key, value in mapping.items()
    }


@lru_cache(maxsize=1024)
def _decimal(probability: float) -> str:
    """The shortest decimal that reads back as this number, with no exponent."""
    return np.format_float_positional(probability, trim="-")


def with_origin(result: Json, origin: Json) -> Json:
    """Add to a result how its file was read, and the warnings that came of that."""
    warnings = origin["warnings"] + result.get("warnings", [])
    return result | {"file": origin["file"], "warnings": warnings}


def pack(array: Floats) -> Json:
    """An array for a chunk's part, bit for bit, NaN and infinity included."""
    return {"shape": list(array.shape), "data": b64encode(array.astype("<f8").tobytes()).decode()}


def unpack(packed: Json) -> Floats:
    return np.frombuffer(b64decode(packed["data"]), "<f8").reshape(packed["shape"])
