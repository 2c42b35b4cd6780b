"""Many series in one request. The API checks their ids; the rest of each can fail alone."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field, PlainValidator

from inar_engine.warnings import Notice
from worker.schemas.base import Json
from worker.schemas.faults import errors_at, quote
from worker.schemas.series import CountList, Series, as_series

_LONGEST_ID, _MOST_SHOWN = 200, 10
# Between digits a sign means something: 1-12 is not 11-2.
_SIGNS = r"[\s!-*,-/:;?\[-`{-~\u200b-\u2027\u3001\u3002\u30fb\ufeff]"
_DECORATION = re.compile(rf"{_SIGNS}(?:(?<!\d.){_SIGNS}*+|{_SIGNS}*+(?!\d))", re.DOTALL)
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


def _one_or_many(value: object) -> Series | list[Json]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return as_panel(value)
    return Series.model_validate(as_series(value))


OneOrMany = Annotated[
    Series | list[Json],
    PlainValidator(_one_or_many, json_schema_input_type=CountList | Series | list[NamedSeries]),
]


def alike_ids(entries: list[Json]) -> list[Notice]:
    """A warning if some ids differ only in case, spaces, punctuation or width."""
    groups = defaultdict(list)
    for name in (entry["id"] for entry in entries if isinstance(entry["id"], str)):
        groups[_DECORATION.sub("", unicodedata.normalize("NFKC", name).casefold())].append(name)
    alike = [names for key, names in groups.items() if key and len(names) > 1]
    if not alike:
        return []
    shown = "; ".join(" and ".join(map(quote, names[:4])) for names in alike[:_MOST_SHOWN])
    more = f"; and {len(alike) - _MOST_SHOWN:,} more" if len(alike) > _MOST_SHOWN else ""
    message = (
        f"Some ids differ only in case, spaces, punctuation or width: {shown}{more}. Each was "
        "fitted as its own series. If they are one, spell them alike."
    )
    return [Notice("series_assumption", message)]
