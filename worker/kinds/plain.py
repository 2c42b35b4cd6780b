"""The engine's results as plain JSON."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import cache, lru_cache
from operator import attrgetter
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
        return _listed
    if issubclass(kind, Mapping):
        return _mapping
    if issubclass(kind, ModelSpec):
        return lambda spec: plain(spec.to_dict())
    names = [field.name for field in fields(kind)]
    values_of = attrgetter(*names, names[0])  # With one name alone it would give no tuple.
    return lambda value: dict(zip(names, _listed(values_of(value)), strict=False))


def _listed(values: Iterable[Any]) -> list[Any]:
    """Most values are plain as they are, and testing for that here saves a call for each."""
    return [
        value
        if (kind := type(value)) in _ALREADY_PLAIN or (kind is float and value - value == 0)
        else plain(value)
        for value in values
    ]


def _array(array: Floats) -> Any:
    finite = np.isfinite(array)
    return (array if finite.all() else np.where(finite, array, np.array(None))).tolist()


def _mapping(mapping: Mapping[Any, Any]) -> Json:
    return dict(zip(_keys(tuple(mapping)), _listed(mapping.values()), strict=True))


@lru_cache(maxsize=256)
def _keys(keys: tuple[Any, ...]) -> tuple[str, ...]:
    """A probability is written as the shortest decimal that reads back as it, with no exponent."""
    return tuple(k if isinstance(k, str) else np.format_float_positional(k, trim="-") for k in keys)


def with_origin(result: Json, origin: Json) -> Json:
    """Add to a result how its file was read, and the warnings that came of that."""
    warnings = origin["warnings"] + result.get("warnings", [])
    return result | {"file": origin["file"], "warnings": warnings}


def pack(array: Floats) -> Json:
    """An array for a chunk's part, bit for bit, NaN and infinity included."""
    return {"shape": list(array.shape), "data": b64encode(array.astype("<f8").tobytes()).decode()}


def unpack(packed: Json) -> Floats:
    return np.frombuffer(b64decode(packed["data"]), "<f8").reshape(packed["shape"])
