"""Random tables, written in random spellings, read back as they were."""

import csv
import io
import random
from datetime import date, datetime, timedelta

import pytest

from tests.service.files.reader import read
from worker.schemas.base import RefusalError

DAYS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%b %d, %Y"]
DAYS += ["%d-%b-%y", "%A, %B %d, %Y", "%Y%m%d", "%d/%m/%y", "%m-%d-%y", "%Y-%m-%d 00:00:00"]
MONTHS = ["%Y-%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%YM%m", "%Y%m", "%Y %b"]
HOURS = ["%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S", "%d %b %Y %I:%M %p", "%Y/%m/%d %H:%M"]
IDS = ["north", "Zürich", "São Paulo", "a, b", 'the "big" one', "=1+1", "<script>", "x;y"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def some_times(rng, length):
    """Each time in ISO form and as written, and the date order that would settle any doubt."""
    start = datetime(rng.randint(1985, 2030), rng.randint(1, 12), rng.randint(1, 28))
    unit = rng.choice(["day", "day", "week", "month", "hour"])
    if unit == "month":
        moments = [date(start.year + n // 12, n % 12 + 1, 1) for n in range(3, length + 3)]
        iso, written = "%Y-%m", rng.choice(MONTHS)
    else:
        step = {"day": timedelta(1), "week": timedelta(7), "hour": timedelta(hours=1)}[unit]
        moments = [start + n * step for n in range(length)]
        hourly = unit == "hour"
        iso, written = (
            ("%Y-%m-%dT%H:%M:%S", rng.choice(HOURS)) if hourly else ("%Y-%m-%d", rng.choice(DAYS))
        )
    letters = {"d": "d", "m": "m", "b": "m", "B": "m", "y": "y", "Y": "y"}
    order = "".join(letters.get(code[0], "") for code in written.split("%")[1:])
    return [m.strftime(iso) for m in moments], [m.strftime(written) for m in moments], order


def number_style(rng):
    decimal, group = rng.choice(
        [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]
    )
    digits = rng.choice([0, 0, 1, 2])
    missing = rng.choice(["", "NA", "n/a", "NaN", "#N/A"])

    def write(value):
        if value is None:
            return missing
        return f"{value:,.{digits}f}".translate(str.maketrans({",": group, ".": decimal}))

    return write, "point" if decimal == "." else "comma"


def saved(rng, header, rows):
    text = io.StringIO()
    separator = rng.choice(",;\t|")
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, lineterminator="\n", quoting=quoting)
    trailing = [""] * rng.choice([0, 0, 1])
    if header:
        titles = [["Sales report"], ["Exported", "by the till"], [], ["Period: 2024"]]
        writer.writerows([*rng.sample(titles, rng.choice([0, 0, 1, 3])), []][: rng.choice([0, 9])])
        case = rng.choice([str.lower, str.upper, str.title, " {} ".format])
        writer.writerow(
            [case(name) if name in ("date", "count", "series") else name for name in header]
            + trailing
        )
    for row in rows:
        writer.writerow([*row, *trailing])
        if rng.random() < 0.02:
            text.write(rng.choice(["\n", "  \n", separator * (len(row) - 1) + "\n"]))
    if header and rng.random() < 0.2:
        writer.writerows([[], ["Source: our own tills"]])
    return text.getvalue().replace("\n", rng.choice(["\n", "\r\n", "\r"]))


@pytest.mark.parametrize("block", range(8))
def test_a_file_gives_its_series_or_names_the_option_that_does(block):
    asked = 0
    for seed in range(100 * block, 100 * block + 100):
        rng = random.Random(seed)
        length, top = rng.randint(8, 60), rng.choice([3, 40, 3000, 900_000])
        iso, written, order = some_times(rng, length)
        write, decimal = number_style(rng)
        form = rng.choice(["dated", "long", "wide", "rows"])
        ids = ["count"] if form == "dated" else rng.sample(IDS, rng.randint(2, 5))
        truth = {
            name: [None if rng.random() < 0.05 else rng.randint(0, top) for _ in iso]
            for name in ids
        }
        if form == "long":
            header = ["series", "date", "count"]
            rows = [
                [name, t, write(x)]
                for name in ids
                for t, x in zip(written, truth[name], strict=True)
            ]
        elif form == "rows":
            if written[0].isdigit():  # bare numbers across the top are not taken for dates
                continue
            header, rows = ["series", *written], [[name, *map(write, truth[name])] for name in ids]
        else:
            header = ["date", *ids]
            rows = [[t, *(write(truth[name][i]) for name in ids)] for i, t in enumerate(written)]
        rng.choice([rng.shuffle, list.reverse, len])(rows)
        if form in ("dated", "long") and not written[0].isdigit() and rng.random() < 0.3:
            header = None
        encoding = rng.choice(ENCODINGS)
        file = saved(rng, header, rows).encode(encoding)

        settles = {"/date_order": f"&date_order={order}", "/decimal": f"&decimal={decimal}"}
        query = ""
        while True:
            try:
                found = read(file, query, many=True).series
                break
            except RefusalError as error:
                fault = error.faults[0]
                assert fault.pointer in settles, (seed, fault)
                query += settles.pop(fault.pointer)
        asked += bool(query)
        if form == "dated":
            found = {"count": next(iter(found.values()))}
        assert found == {name: {"values": truth[name], "times": iso} for name in ids}, seed
    assert asked <= 20


@pytest.mark.parametrize("block", range(2))
def test_one_column(block):
    for seed in range(150 * block, 150 * block + 150):
        rng = random.Random(seed)
        top = rng.choice([3, 40, 3000, 900_000])
        counts = [rng.randint(0, top) for _ in range(rng.randint(5, 40))]
        write, decimal = number_style(rng)
        lines = rng.choice([[], ["count"], ["Units sold"], ["Weekly report", "", "Sales"]])
        quote = rng.choice(["{}", '"{}"', " {} "]).format
        file = "\n".join(lines + [quote(write(count)) for count in counts]).encode(
            rng.choice(ENCODINGS)
        )
        try:
            series = read(file).series
        except RefusalError as error:
            assert error.faults[0].pointer in ("/decimal", "/value", "/separator"), seed  # noqa: PT017
            series = read(file, f"decimal={decimal}&separator=none").series
        assert [each["values"] for each in series.values()] == [counts], seed
