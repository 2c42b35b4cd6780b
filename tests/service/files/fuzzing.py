"""Damaged files with random options. `python -m tests.service.files.fuzzing N` tries N of them."""

import random
import sys
from contextlib import suppress

from service.files import NotTextError, plan_file, takes_files
from worker.kinds import KINDS
from worker.limits import Limits
from worker.schemas.base import RefusalError
from worker.serialization import encode

LIMITS = Limits(max_values=2_000, max_skipped_times=2_000)
TAKERS = [kind for kind in KINDS.values() if takes_files(kind)]
TIMES = [
    *("2024-01-{:02}", "{:02}/01/2024", "{:02}.02.24", "Jan {} 2024", "2024-W{:02}", "{}-Apr"),
    *("2024-03-01T{:02}:00+01:00", "{}", "20{:02}", "453{:02}", "2024{:02}", "17092512{:02}"),
    *("2024,{}", "2024-03-01,{}:30", "2024-03-01,{}", "d_{}", "202401{:02}", "Q1 20{:02}"),
    *(
        "2025-{}",
        "2024/25,{}",
        "2024,W{}",
        "2024-03-01,{0}:00-{0}:59",
        "2024,2,{}",
        "9999-12-31,2{}",
    ),
]
PARTS = ["{}", "M{}", "KW {}", "{}:00"]
CELLS = [
    *("", " ", '"', '""', "NA", "-", "#", "#DIV/0!", "Total", "y", "id", "date", "week", "year"),
    *("0", "-1", "2.5", "1,234", "1.234", "1e999", "1e308", "9" * 30, "9" * 400, "٣", "²", "１"),
    *("0000-00-00", "9999-12-31", "0001-01-01", "31/02/2024", "2024-W54", "24:61", "0000", "May"),
    *("12:00+99", "2024-01-01T00:00+24:00", "15000000", "1/1", "Q4 0000", "\0", "\ufeff", "\x85"),
    *("\n", "\r", "\n\n", ",", ";", "\t", "|", "sep=;", "```", "TRUE", "é", "😀", "x" * 300),
    *("[", "]", "inf", "Jan", "d_1", "<5", "*", ":", "9 p", "9999", "-99", "2024/25", "FY99", "53"),
    *(
        "24:00",
        "8-9",
        "08:00-09:00",
        "Q1",
        "W53",
        "2025-53",
        "hour",
        "month",
        "day",
        "minute",
        "qty",
    ),
]
COLUMNS = ["1", "2", "3", "1,2", "2,3", "y", "id", "date", "x", "none", ",", "a"]
OPTIONS = {
    **dict.fromkeys(("value", "time", "id", "covariates", "select", "exposure"), COLUMNS),
    "header": ["0", "1", "2", "13"],
    "encoding": ["utf-8", "utf-16", "cp1252", "shift_jis", "hex", "\0"],
    "separator": ["comma", "semicolon", "space", "none"],
    "decimal": ["point", "comma"],
    "date_order": ["dmy", "mdy", "ymd", "my", "ym", "dm", "md"],
    "series_in": ["rows", "columns"],
    "empty_rows": ["missing"],
    "gaps": ["zero"],
    "empty": ["zero"],
    "missing": ["<5", "0,X", "[", "9999"],
    "week": ["iso", "mmwr"],
    "year_start": ["4", "40", "May"],
    "aggregate": ["count", "sum"],
    "negative": ["zero"],
    "cumulative": ["true"],
    "timezone": ["Europe/Berlin"],
    "frequency": ["P1D", "P1M"],
    "start": ["2024"],
    "horizon": ["0", "2", "x"],
}


def some_rows(rng):
    time, ids = rng.choice(TIMES), rng.choice(["a", "ab", "12"])
    rows = [["id", rng.choice(["date", "week", "t", "year"]), "y", "x"]]
    if "," in time:
        rows[0][1:2] = rng.choice(
            [["year", "month"], ["date", "time"], ["year", "week"], ["ds", "hour"]]
        )
    if time.count(",") == 2:
        rows[0][1:3] = ["year", "month", "day"]
    for name in ids:
        for n in range(1, rng.choice([2, 4, 13])):
            rows.append([name, *time.format(n).split(","), str(rng.randrange(9)), str(n % 3 / 2)])
    kept = [column for column in zip(*rows, strict=True) if rng.random() < 0.7] or [("1", "2")]
    return [list(row) for row in (kept if rng.random() < 0.15 else zip(*kept, strict=True))]


def some_grid(rng):
    down = rng.choice([["year", "2023", "2024"], ["date", "2024-03-01", "2024-03-02"]])
    across = list(map(rng.choice(PARTS).format, range(1, 13)))
    rows = [
        [down[0], *across],
        *([each, *map(str, rng.choices(range(9), k=12))] for each in down[1:]),
    ]
    return rows if rng.random() < 0.5 else [list(row) for row in zip(*rows, strict=True)]


def damaged_file(rng):
    rows = some_rows(rng) if rng.random() < 0.85 else some_grid(rng)
    for _ in range(rng.randrange(4)):
        row = rng.choice(rows)
        at = rng.randrange(len(row) + 1)
        row[at : at + rng.choice([0, 1, 1, 9])] = rng.choices(CELLS, k=rng.choice([0, 1, 1, 2]))
    if rng.random() < 0.3:
        rows.insert(rng.randrange(len(rows) + 1), rng.choices(CELLS, k=rng.randrange(4)))
    text = "\n".join(map(rng.choice(",,;\t ").join, rows[rng.random() < 0.2 :]))
    body = bytearray(text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace"))
    if body and rng.random() < 0.1:
        body[rng.randrange(len(body))] = rng.randrange(256)
    return bytes(body[: rng.randrange(len(body) + 1)] if rng.random() < 0.1 else body)


def attempt(seed):
    """Whether the file was accepted. Anything but a plan or a refusal is raised."""
    rng = random.Random(seed)
    body, kind = damaged_file(rng), rng.choice(TAKERS)
    names = rng.sample(list(OPTIONS), rng.choice([0, 0, 1, 2, 3]))
    query = [(name, rng.choice(OPTIONS[name])) for name in names]
    try:
        with suppress(RefusalError, NotTextError):
            _, plan = plan_file(kind, body, "text/csv", query, LIMITS)
            return bool(encode([plan.shared, plan.chunks]))
    except Exception as error:
        error.add_note(f"seed {seed}: {kind.name} {query} {body!r}")
        raise
    return False


if __name__ == "__main__":
    print(f"{sum(map(attempt, range(int(sys.argv[1])))):,} accepted, and the others refused")
