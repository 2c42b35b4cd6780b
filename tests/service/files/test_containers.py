"""Workbooks, Parquet and archives: what they hold, how far they may swell, and damaged ones."""

import gzip
import random
import re
import struct
import tracemalloc
import zipfile
from contextlib import suppress
from datetime import UTC, datetime, time
from decimal import Decimal

import pyarrow
import pytest

from service.files import NotTextError, is_packed
from tests.service.files.reader import choices_of, one, read, refused, values_by_id
from tests.service.files.writers import (
    archive,
    counts,
    days,
    members_of,
    parquet_file,
    text,
    workbook,
)
from worker.limits import Limits
from worker.schemas.base import RefusalError

DAYS, X = days("2025-03-03", 12), counts(12)
ROWS = [("day", "n"), *zip(DAYS, X, strict=True)]
CLEAN = {"values": X, "times": list(map(str, DAYS))}
CSV, BOOK, PARQUET = text(ROWS), workbook(Data=ROWS), parquet_file({"day": DAYS, "n": X})
SHEET = "xl/worksheets/sheet1.xml"
SMALL = Limits(max_body_bytes=2**20)


def with_sheet(cells):
    members = members_of(BOOK)
    data = b"<sheetData>%b</sheetData>" % cells
    return archive(members | {SHEET: re.sub(b"<sheetData>.*</sheetData>", data, members[SHEET])})


FILES = {
    "gzip": gzip.compress(CSV, mtime=0),
    "gzip in parts": gzip.compress(CSV[:40], mtime=0) + gzip.compress(CSV[40:], mtime=0),
    "zip": archive({"out/a.csv": CSV, "__MACOSX/out/._a.csv": "x", "README.txt": "x"}),
    "zipped workbook": archive({"a.xlsx": BOOK}),
    "gzipped parquet": gzip.compress(PARQUET, mtime=0),
    "workbook": BOOK,
    "margins": workbook(Data=[(), (None, "Sales"), (), *((None, None, *row) for row in ROWS)]),
    "cover": workbook(About=[("Version", 2)], Old=ROWS[:6], Data=ROWS, hidden=["Old"]),
    "text cells": workbook(Data=[ROWS[0], *((f"{d:%d %b %Y}", str(x)) for d, x in ROWS[1:])]),
    "parquet": PARQUET,
    "parquet types": parquet_file(
        {
            "day": pyarrow.array(DAYS).cast(pyarrow.timestamp("ns")),
            "n": [Decimal(x) for x in X],
            "tags": [[1]] * 12,
            "shop": pyarrow.array(["a"] * 12).dictionary_encode(),
            "open": [True] * 12,
            "nothing": [None] * 12,
            "__index_level_0__": list(range(5, 29, 2)),
        },
        row_group_size=5,
        compression="zstd",
    ),
}


@pytest.mark.parametrize("file", FILES.values(), ids=FILES)
def test_the_same_series_in_any_container(file):
    assert is_packed(file)
    assert one(file) == CLEAN


def test_typed_cells_have_one_reading():
    rows = [("day", "at", "y", "x"), *((DAYS[0], time(h), 1000.0 + h, 1.234) for h in (8, 9))]
    assert one(workbook(Data=rows), "covariates=x") == {
        "values": [1008, 1009],
        "covariates": {"x": [1.234, 1.234]},
        "times": ["2025-03-03T08:00:00", "2025-03-03T09:00:00"],
    }
    moments = [datetime(2025, 3, 30, hour, tzinfo=UTC) for hour in (0, 1, 2)]
    zoned = pyarrow.array(moments, pyarrow.timestamp("ms", "Europe/Berlin"))
    series = one(parquet_file({"at": zoned, "y": [1.0, float("nan"), None]}))
    assert series["values"] == [1, None, None]
    assert series["times"][:2] == ["2025-03-30T01:00:00+01:00", "2025-03-30T03:00:00+02:00"]


def test_layouts_hold_in_every_container():
    across = [("shop", *DAYS), ("a", *X), ("b", *X)]
    columns = {str(title): cells for title, *cells in zip(*across, strict=True)}
    for file in (workbook(Data=across), parquet_file(columns)):
        assert values_by_id(file) == {"a": X, "b": X}


def test_of_several_sheets_or_members_one_is_asked_for():
    book = workbook(North=ROWS[:8], South=ROWS)
    assert choices_of(book) == choices_of(book, "sheet=3") == {"sheet": ["North", "South"]}
    assert one(book, "sheet=2") == one(book, "sheet=south") == CLEAN
    account = read(book, "sheet=2").account
    assert (account.container, account.sheet, account.sheets) == (
        "xlsx",
        "South",
        ["North", "South"],
    )
    packed = archive({"a.csv": "1\n2", "out/b.csv": CSV})
    assert choices_of(packed) == {"member": ["a.csv", "out/b.csv"]}
    assert one(packed, "member=b.csv") == CLEAN
    assert refused(CSV, "sheet=1").pointer == "/sheet"


def test_empty_rows_of_a_sheet_can_be_missing_values():
    book = workbook(Data=[("n",), (4,), (9,), (), (2,)])
    assert one(book, "empty_rows=missing")["values"] == [4, 9, None, 2]


def test_a_bad_cell_is_named_by_its_row():
    assert (
        "Line 5, column 'n'" in refused(workbook(Data=[(), *ROWS[:3], (DAYS[2], "#REF!")])).detail
    )


SWELLING = {
    "gzip": lambda: gzip.compress(b"1\n" * 2**24, 1),
    "zip": lambda: archive({"a.csv": b"1\n" * 2**24}),
    "workbook": lambda: archive(members_of(BOOK) | {"xl/styles.xml": b" " * 2**25}),
    "far cells": lambda: with_sheet(b'<row><c r="XFD1"><v>1</v></c></row>' * 5000),
    "rows": lambda: parquet_file({"n": pyarrow.repeat(1, 2**21)}),
    "one long text": lambda: parquet_file(
        {"n": [1] * 5000, "note": pyarrow.DictionaryArray.from_arrays([0] * 5000, ["x" * 50_000])},
        store_schema=False,
    ),
}


@pytest.mark.parametrize("make", SWELLING.values(), ids=SWELLING)
def test_a_small_file_that_swells_is_refused_in_bounded_memory(make):
    file = make()
    assert len(file) < SMALL.max_body_bytes / 4
    tracemalloc.start()
    try:
        assert "max_body_bytes" in refused(file, limits=SMALL).detail
        assert tracemalloc.get_traced_memory()[1] < 12 * SMALL.max_body_bytes
    finally:
        tracemalloc.stop()


def test_the_limit_holds_for_the_unpacked_size_to_the_byte():
    for file in (FILES["gzip"], FILES["zip"]):
        assert read(file, limits=Limits(max_body_bytes=len(CSV))).series["n"] == CLEAN
        assert "max_body_bytes" in refused(file, limits=Limits(max_body_bytes=len(CSV) - 1)).detail


def understated():
    content = b"1\n" * 2**20
    return archive({"a.csv": content}).replace(
        struct.pack("<I", len(content)), struct.pack("<I", 9)
    )


def with_entities():
    members = members_of(BOOK)
    declared = b'<!DOCTYPE a [<!ENTITY e "1">]><worksheet'
    return archive(members | {SHEET: members[SHEET].replace(b"<worksheet", declared)})


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (understated, "damaged"),
        (with_entities, "damaged"),
        (lambda: PARQUET[:-9], "damaged Parquet"),
        (lambda: archive({"a.csv": CSV}, zipfile.ZIP_BZIP2), "other than Deflate"),
        (lambda: archive({"content.xml": "", "META-INF/manifest.xml": ""}), "OpenDocument"),
        (lambda: gzip.compress(gzip.compress(gzip.compress(FILES["gzip"]))), "within archives"),
    ],
)
def test_what_cannot_be_read_is_named(make, says):
    with pytest.raises(NotTextError, match=says):
        read(make())


def test_a_row_far_past_the_last_is_refused():
    assert "more rows" in refused(with_sheet(b'<row r="2000000000"><c><v>1</v></c></row>')).detail


def mutated(rng, content):
    body = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(body))
        new = rng.choice([rng.randbytes(1), b"\xff\xff\xff\x7f", b"\0", b"9", b"-1", b'"', b"e99"])
        body[at : at + rng.choice([len(new), len(new), 0, 20])] = new
    return bytes(body)


def damaged(seed):
    """A workbook's checksums would hide damage from its parser, so half are damaged inside."""
    rng = random.Random(seed)
    if rng.random() < 0.7:
        return mutated(rng, rng.choice(list(FILES.values())))
    members = members_of(BOOK)
    name = rng.choice([SHEET] * len(members) + list(members))
    return archive(members | {name: mutated(rng, members[name])})


def test_mutated_containers_are_read_or_refused():
    read_whole = 0
    for seed in range(400):
        with suppress(RefusalError, NotTextError):
            read_whole += bool(read(damaged(seed), limits=SMALL).series)
    assert 10 < read_whole < 200
