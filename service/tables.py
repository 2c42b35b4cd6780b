"""A job's flat rows as JSON or CSV, a block at a time."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice

from worker.schemas.base import Json
from worker.serialization import encode_public

_BLOCK_ROWS = 500
_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


def as_json(rows: Iterable[Json]) -> Iterator[bytes]:
    """A bare array of objects."""
    opening = b"["
    for block in _blocks(rows):
        yield opening + encode_public(block)[1:-1]
        opening = b","
    yield b"[]" if opening == b"[" else b"]"


def as_csv(rows: Iterable[Json]) -> Iterator[bytes]:
    """UTF-8 with a header, which the first row gives. Null is an empty cell."""
    columns: list[str] = []
    for block in _blocks(rows):
        text = io.StringIO()
        writer = csv.writer(text)
        if not columns:
            columns = list(block[0])
            writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column)) for column in columns] for row in block)
        yield text.getvalue().encode()


def _blocks(rows: Iterable[Json]) -> Iterator[list[Json]]:
    remaining = iter(rows)
    while block := list(islice(remaining, _BLOCK_ROWS)):
        yield block


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_SIGNS) or value.startswith(("\t", "\r", "\n"))
    ):
        return "'" + value  # A spreadsheet then shows it, and does not run it.
    return value
