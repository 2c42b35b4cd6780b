"""Many series in one request. The door checks their ids; the rest of each can fail alone."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field, PlainValidator

from worker.schemas.base import Json
from worker.schemas.faults import errors_at, quote
from worker.schemas.series import Series

_LONGEST_ID = 200
_ID_RULE = f"An id is a whole number, or text of up to {_LONGEST_ID} characters."


def _id(name: object) -> object:
    if not _is_id(name):
        raise ValueError(_ID_RULE)
    return name


Id = Annotated[
    str | int,
    PlainValidator(_id, json_schema_input_type=Annotated[str, Field(max_length=_LONGEST_ID)] | int),
]


class NamedSeries(Series):
    """One series among many."""

    id: Id = Field(description="Unique in the request.")


def as_panel(value: object) -> list[Json]:
    if not isinstance(value, list) or not value:
        raise ValueError('Give a list of one or more series objects, each with an "id".')
    if next(_complaints(value), None):
        raise errors_at(_complaints(value))
    return value


def _complaints(entries: list[object]) -> Iterator[tuple[int, str]]:
    first_use: dict[str, int] = {}
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict) or "id" not in entry:
            yield index, 'Each series is an object with an "id" and "values".'
        elif not _is_id(name := entry["id"]):
            yield index, _ID_RULE
        elif (first := first_use.setdefault(str(name), index)) != index:
            yield index, f"The id {quote(name)} is a duplicate of the one at index {first}."


def _is_id(name: object) -> bool:
    if isinstance(name, str):
        return len(name) <= _LONGEST_ID and name.encode(errors="replace").decode() == name
    return type(name) is int and abs(name) < 2**63


Panel = Annotated[list[Json], PlainValidator(as_panel, json_schema_input_type=list[NamedSeries])]
