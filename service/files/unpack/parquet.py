"""A Parquet file, to a table of cells."""

import io
from collections import Counter
from typing import Any

from service.files.decode import composed
from service.files.messages import Remarks, listed, refusal, unreadable
from service.files.table import Column, Table
from service.files.unpack.archives import hold_unpacked
from service.files.unpack.typed_cells import as_text
from worker.limits import Limits

_BATCH_CELLS = 2**18
_PANDAS_INDEX = "__index_level_"


def read_parquet(body: bytes, limits: Limits, remarks: Remarks) -> Table:
    """The table, held to the size that it would have as CSV. Its lines are its rows, from 1."""
    import pyarrow  # most files are not Parquet

    try:
        cells = _cells(body, limits, remarks)
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, LookupError):
        raise unreadable("a damaged Parquet file") from None
    lengths = set(map(len, cells.values()))
    if not any(lengths):
        raise refusal("The file has no rows of counts.")
    titles = ["" if name.startswith(_PANDAS_INDEX) else composed(name.strip()) for name in cells]
    columns = [
        Column.titled(title, number, column)
        for number, (title, column) in enumerate(zip(titles, cells.values(), strict=True), 1)
    ]
    return Table(columns, range(1, lengths.pop() + 1), None)


def _cells(body: bytes, limits: Limits, remarks: Remarks) -> dict[str, list[str]]:
    from pyarrow import parquet, types

    file = parquet.ParquetFile(io.BytesIO(body))
    metadata, schema = file.metadata, file.schema_arrow
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    hold_unpacked(sum(group.num_rows for group in groups) * metadata.num_columns, limits)
    hold_unpacked(sum(group.total_byte_size for group in groups), limits)
    if twice := [name for name, times in Counter(schema.names).items() if times > 1]:
        raise refusal(f"Several columns are named {listed(twice)}. Rename one.")

    unread = [f.name for f in schema if types.is_nested(f.type) or _is_raw(f.type)]
    if unread:
        remarks.note(f"Columns of lists, records or raw bytes were left out: {listed(unread)}.")
    cells: dict[str, list[str]] = {name: [] for name in schema.names if name not in unread}
    # As a dictionary, a long text that stands in every row is held once.
    file = parquet.ParquetFile(io.BytesIO(body), metadata=metadata, read_dictionary=list(cells))
    rows, size = max(64, _BATCH_CELLS // max(1, len(cells))), 0
    for batch in file.iter_batches(rows, columns=list(cells), use_threads=False):
        batch.validate(full=True)
        for name, column in cells.items():
            texts = _texts(batch.column(name))
            size += len(texts) + sum(map(len, texts))
            hold_unpacked(size, limits)
            column += texts
    return cells


def _is_raw(kind: Any) -> bool:
    import pyarrow

    return pyarrow.types.is_fixed_size_binary(kind) or isinstance(kind, pyarrow.BaseExtensionType)


def _texts(array: Any) -> list[str]:
    """Each distinct value is written once."""
    import pyarrow

    if pyarrow.types.is_timestamp(array.type):  # Python's times have no nanoseconds
        array = array.cast(pyarrow.timestamp("us", array.type.tz), safe=False)
    encoded = array.dictionary_encode()
    indices = encoded.indices.to_pylist()
    used = list(set(indices) - {None})
    values = encoded.dictionary.take(pyarrow.array(used, "int64")).to_pylist()
    texts = dict(zip(used, map(as_text, values), strict=True)) | {None: ""}
    return list(map(texts.__getitem__, indices))
