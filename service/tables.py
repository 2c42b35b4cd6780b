"""A job's flat rows as JSON, CSV or Parquet, a block at a time."""

import csv
import io
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from tempfile import TemporaryFile
from typing import Any

from worker.schemas.base import Json
from worker.serialization import encode_public

_BLOCK_ROWS = 500
_ROW_GROUP_ROWS = 20_000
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


def as_parquet(rows: Iterable[Json]) -> Iterator[bytes]:
    """The same cells as in JSON. A column that mixes text and numbers, as ids may, is text.

    A column's type is known only after its last row, so the blocks wait in a temporary file.
    """
    import pyarrow as pa
    from pyarrow import parquet

    with TemporaryFile() as waiting, TemporaryFile() as output:
        sizes, types = [], dict[str, set[Any]]()
        for block in _blocks(rows, _ROW_GROUP_ROWS):
            batch = pa.record_batch({name: _array(block, name) for name in types or block[0]})
            sizes.append((batch.schema, waiting.write(batch.serialize())))
            for column in batch.schema:
                types.setdefault(column.name, set()).add(column.type)
        schema = pa.schema({name: _common_type(found) for name, found in types.items()})
        waiting.seek(0)
        with parquet.ParquetWriter(output, schema) as writer:
            for own_schema, size in sizes:
                writer.write(pa.ipc.read_record_batch(waiting.read(size), own_schema).cast(schema))
        output.seek(0)
        yield from iter(partial(output.read, 2**18), b"")


def _array(block: list[Json], column: str) -> Any:
    import pyarrow as pa

    cells = [row.get(column) for row in block]
    try:
        return pa.array(cells)
    except (pa.ArrowException, OverflowError):
        return pa.array([None if cell is None else str(cell) for cell in cells])


def _common_type(types: set[Any]) -> Any:
    import pyarrow as pa

    known = types - {pa.null()} or types
    if len(known) == 1:
        return next(iter(known))
    return pa.float64() if known == {pa.int64(), pa.float64()} else pa.string()


def _blocks(rows: Iterable[Json], size: int = _BLOCK_ROWS) -> Iterator[list[Json]]:
    remaining = iter(rows)
    while block := list(islice(remaining, size)):
        yield block


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_SIGNS) or value.startswith(("\t", "\r", "\n"))
    ):
        return "'" + value  # A spreadsheet then shows it, and does not run it.
    return value
