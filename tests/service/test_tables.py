import io

from pyarrow import parquet

from service import tables


def read(rows):
    return parquet.read_table(io.BytesIO(b"".join(tables.as_parquet(rows))))


def test_a_parquet_column_takes_the_type_that_holds_all_its_blocks(monkeypatch):
    monkeypatch.setattr(tables, "_ROW_GROUP_ROWS", 2)
    columns = {
        "id": [1, 2, "=a", 4, 5],
        "mean": [None, None, 2, 3, 0.5],
        "median": [1, None, 2**53 + 1, 0, 4],
        "alert": [None, None, True, False, None],
        "time": [None] * 5,
    }
    table = read(
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    )
    assert list(map(str, table.schema.types)) == ["string", "double", "int64", "bool", "null"]
    assert table.to_pydict() == columns | {"id": ["1", "2", "=a", "4", "5"]}


def test_no_rows_are_a_parquet_file_too():
    assert read([]).num_rows == 0
