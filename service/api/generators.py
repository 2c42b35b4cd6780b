"""What the OpenAPI document needs so that clients generated from it are usable."""

import json
from collections.abc import Iterator
from typing import Any

from worker.schemas.base import Json

_REFERENCE = "#/components/schemas/"


def for_generators(document: Json) -> Json:
    """The same interface, in the forms that openapi-typescript and openapi-python-client expect."""
    document = _one_model(document)
    schemas = document["components"]["schemas"]
    for schema in _of_requests(document):
        for field in schema.get("properties", {}).values():
            _default_in_words(field)
    for part in list(_objects(schemas)):
        _one_array(part)
    return document


def _one_model(document: Json) -> Json:
    """FastAPI describes a model as sent and as returned, under one title. The first holds both,
    and with one type a result's `fitted_model` can be sent back as it is.
    """
    document["components"]["schemas"].pop("Model-Output", None)
    text = json.dumps(document).replace('Model-Input"', 'Model"').replace('Model-Output"', 'Model"')
    return dict(json.loads(text))


def _objects(value: Any) -> Iterator[Json]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for part in value if isinstance(value, list) else ():
        yield from _objects(part)


def _of_requests(document: Json) -> list[Json]:
    """The schemas that request bodies refer to, at any depth."""
    found: dict[str, Json] = {}
    waiting = [part["requestBody"] for part in _objects(document["paths"]) if "requestBody" in part]
    while waiting:
        for part in _objects(waiting.pop()):
            name = part.get("$ref", "").removeprefix(_REFERENCE)
            if name and name not in found:
                found[name] = document["components"]["schemas"][name]
                waiting.append(found[name])
    return list(found.values())


def _default_in_words(field: Json) -> None:
    """openapi-typescript makes a field with a `default` one that callers must give."""
    if (default := field.pop("default", None)) is not None:
        field["description"] = f"{field.get('description', '')} Default: `{json.dumps(default)}`."
        field["description"] = field["description"].lstrip()


def _one_array(schema: Json) -> None:
    """Of several kinds of list in a union, openapi-python-client can send only the first."""
    options = schema.get("anyOf", [])
    arrays = [option for option in options if option.get("type") == "array"]
    if len(arrays) > 1:
        items = [each for array in arrays for each in array["items"].get("anyOf", [array["items"]])]
        others = [option for option in options if option not in arrays]
        schema["anyOf"] = [*others, {"type": "array", "items": {"anyOf": items}}]
