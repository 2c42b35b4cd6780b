"""Weeks, financial years, times of day, ranges and grids."""

from datetime import date, timedelta

import pytest

from tests.service.files.reader import choices_of, one, read, refused, values_by_id, warnings_of
from tests.service.files.writers import counts, days, table, text

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def times(header, *rows, query=""):
    """The times of rows such as "2024;7", once they are seen to keep their order."""
    values = counts(len(rows), 400)
    lines = [f"{header};cases", *(f"{row};{x}" for row, x in zip(rows, values, strict=True))]
    series = one("\n".join(lines), query)
    assert series["values"] == values
    return series["times"]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        *(
            ("when", f)
            for f in ("{y}W{w}", "{y}-KW{w:02}", "KW {w}/{y}", "{w}. KW {y}", "{y}-S{w:02}")
        ),
        *(("when", f) for f in ("Week {w}, {y}", "{y} wk {w}", "SE {w:02}/{y}", "{y}年第{w}周")),
        *(("when", f) for f in ("W{w:02}-{s}", "{s}W{w:02}", "Semaine {w} {y}", "S{w} {y}")),
        ("year_week", "{y}-{w:02}"),
        ("YearWeek", "{y}{w:02}"),
        ("Kalenderwoche", "{w}/{y}"),
        ("KW", "{w:02}.{y}"),
        ("onset week", "{y}_{w}"),
        ("semana", "{y} {w:02}"),
        ("iso_year;iso_week", "{y};{w}"),
        ("Meldejahr;Meldewoche", "{y};{w}"),
        ("WEEK_NUM;YR", "{w};{y}"),
        ("Year of onset;Week of onset", "{y}.0;{w}.0"),
        ("Année;Semaine", "{y};S{w:02}"),
        ("year;label", "{y};Week {w}"),
    ],
)
def test_year_and_week_in_any_spelling(header, form):
    weeks = [(2024, 51), (2024, 52), *((2025, w) for w in range(1, 12))]
    rows = [form.format(y=y, s=y % 100, w=w) for y, w in weeks]
    assert times(header, *rows) == [f"{y}-W{w:02}" for y, w in weeks]
    assert times(header, *rows[2:]) == [f"2025-W{w:02}" for w in range(1, 12)]


def test_numbers_past_twelve_are_weeks_and_one_is_a_slip():
    reading = read(table("t,n", [f"2025-{w:02}" for w in range(8, 30)], counts(22)))
    assert reading.series["n"]["times"][0] == "2025-W08"
    assert "week=iso" in warnings_of(reading)
    assert "'2025-13' is not a date" in refused("t,n\n2025-11,4\n2025-12,9\n2025-13,2").detail


@pytest.mark.parametrize(
    ("year", "week", "sunday"),
    # From the CDC's calendars of MMWR weeks.
    [
        (2014, 53, "2014-12-28"),
        (2015, 1, "2015-01-04"),
        (2021, 1, "2021-01-03"),
        (2024, 1, "2023-12-31"),
    ],
)
def test_mmwr_weeks_are_their_sundays(year, week, sunday):
    before = f"{year - 1};20"
    assert times("year;week", before, f"{year};{week}", query="week=mmwr")[1] == sunday
    assert times("MMWR Year;MMWR Week", before, f"{year};{week}")[1] == sunday


def test_week_53_tells_the_system_or_is_refused():
    reading = read("epiweek,n\n201452,4\n201453,9\n201501,2")
    assert reading.series["n"]["times"] == ["2014-12-21", "2014-12-28", "2015-01-04"]
    assert (reading.account.week, reading.account.choices[0].values[0]) == ("mmwr", "mmwr")
    assert choices_of("year,week,n\n2025,52,4\n2025,53,9", "week=iso") == {"week": ["mmwr"]}
    assert "Line 3" in refused("year,week,n\n2023,52,4\n2023,53,9").detail
    assert "week=mmwr" in warnings_of(read("year,week,n\n2015,52,4\n2016,1,9"))


@pytest.mark.parametrize(
    ("header", "rows", "query", "expected"),
    [
        ("FY;Month", ["2021;Nov", "2021;Dec", "2021;Jan"], "", "2021-11 2021-12 2022-01"),
        ("Jahr;Monat", ["2021/22;12", "2021/22;1", "2021/22;2"], "", "2021-12 2022-01 2022-02"),
        ("year;month", ["2021;3", "2022;4"], "year_start=April", "2022-03 2022-04"),
        ("year;month", ["2021;Dec", ";Jan", ";Feb"], "year_start=7", "2021-12 2022-01 2022-02"),
        (
            "season;week",
            ["2023-24;51", "2023-24;52", "2023-24;1"],
            "",
            "2023-W51 2023-W52 2024-W01",
        ),
        ("season;week", ["2023;39", "2024;40"], "year_start=40", "2024-W39 2024-W40"),
        (
            "year;quarter",
            ["2021;3", "2021;4", "2021;1", "2022;2"],
            "",
            "2021-Q3 2021-Q4 2022-Q1 2022-Q2",
        ),
        ("quarter", ["2021/22 Q4", "2022/23 Q1"], "year_start=4", "2022-01 2022-04"),
        ("year;period", ["FY21;P12", "FY22;P01"], "year_start=7", "2022-06 2022-07"),
        ("year", ["1998/99", "1999/00", "2000/01"], "", "1998 1999 2000"),
        ("season", ["2010-2011", "2011-2012"], "year_start=9", "2010-09 2011-09"),
        ("when", ["FY23", "FY24"], "", "2023 2024"),
        ("year", ["2022", "2023 p", "2024*"], "", "2022 2023 2024"),
        ("when", ["2023-H2", "2024-H1"], "", "2023-07 2024-01"),
        ("when", ["4Q23", "T1 2024", "2. Quartal 2024"], "", "2023-Q4 2024-Q1 2024-Q2"),
        ("when", ["Dec 2021/22", "Jan 2021/22"], "", "2021-12 2022-01"),
        ("week", ["Dec 23 - Dec 29, 2024", "Dec 30 - Jan 5, 2025"], "", "2024-12-23 2024-12-30"),
        ("week", ["w/c 23/12/2024", "Week of 30 Dec 2024"], "", "2024-12-23 2024-12-30"),
        ("Year;Date", ["2024;31-Dec", "2025;1-Jan"], "", "2024-12-31 2025-01-01"),
        ("month;day", ["2024-12;30", ";31", "2025-01;1"], "", "2024-12-30 2024-12-31 2025-01-01"),
        ("year;week;weekday", ["2025;1;7", "2025;2;1"], "", "2025-01-05 2025-01-06"),
        ("year;week;on", ["2025;1;Sat", "2025;2;Sun"], "week=mmwr", "2025-01-04 2025-01-05"),
        (
            "year;month;half",
            ["2024;1;1", "2024;1;2", "2024;2;1"],
            "",
            "2024-01-01 2024-01-16 2024-02-01",
        ),
        (
            "at",
            ["15/Feb/2025:01:57:00 +0100", "15/Feb/2025:01:58:00 +0100"],
            "",
            "2025-02-15T01:57:00+01:00 2025-02-15T01:58:00+01:00",
        ),
        ("Saison", ["03/04", "04/05", "05/06"], "", "2003 2004 2005"),
        ("TIME_PERIOD", ["2003", "2005"], "", "2003 2005"),
        ("yyyy;mm", ["2024;10", "2024;11", "2024;12"], "", "2024-10 2024-11 2024-12"),
        ("datetime", ["2025010723", "2025010724"], "", "2025-01-07T23:00:00 2025-01-08T00:00:00"),
        ("year_quarter", ["2023-4", "2024-1"], "", "2023-Q4 2024-Q1"),
        ("month", ["2011-11", "2011-12", "2012-01"], "", "2011-11 2011-12 2012-01"),
        (
            "week",
            ["01/01/2024 - 07/01/2024", "15/01/2024 - 21/01/2024"],
            "",
            "2024-01-01 2024-01-15",
        ),
        (
            "week",
            ["2024-01-01 to 2024-01-07", "2024-01-08 to 2024-01-14"],
            "",
            "2024-01-01 2024-01-08",
        ),
        ("Woche", ["08.01.2024-14.01.2024", "15.01.2024–21.01.2024"], "", "2024-01-08 2024-01-15"),
        (
            "d;m;y",
            ["30;1;2024", "31;1;2024", "1;2;2024"],
            "time=y,m,d",
            "2024-01-30 2024-01-31 2024-02-01",
        ),
    ],
)
def test_years_and_their_parts(header, rows, query, expected):
    assert times(header, *rows, query=query) == expected.split()


@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_rows_shows_a_financial_year_and_no_other(order):
    def file(first):
        rows = [
            (s, y, (first + n - 1) % 12 + 1, 7)
            for s in "ab"
            for y in (2021, 2022)
            for n in range(12)
        ]
        return text([("shop", "year", "month", "n"), *rows[::order]])

    fiscal, plain = read(file(10), many=True), read(file(1), many=True)
    assert (fiscal.series["a"]["times"][0], fiscal.account.year_start) == ("2021-10", 10)
    assert "year_start=10" in warnings_of(fiscal)
    assert (plain.series["a"]["times"][0], plain.warnings) == ("2021-01", [])


def test_series_that_follow_one_another_in_one_year_are_no_financial_year():
    rows = [(s, 2021, m, 7) for s, first in (("a", 6), ("b", 1)) for m in range(first, 13)]
    assert read(text([("shop", "year", "month", "n"), *rows]), many=True).account.year_start is None


def test_a_season_of_weeks_with_no_year_keeps_its_order():
    assert one(table("week,n", [*range(40, 53), *range(1, 40)], counts(52)))["values"] == counts(52)


def test_what_may_be_weeks_or_hours_is_doubted():
    assert "week=iso" in warnings_of(read("period,weekly_cases\n2025-01,4\n2025-02,9"))
    rows = [(day, n, 50 + n) for day in days("2025-01-01", 3) for n in range(1, 25)]
    file = text([("fecha", "tramo", "y"), *rows])
    assert "time=fecha,tramo" in warnings_of(read(file, many=True))
    assert one(file, "time=fecha,tramo")["times"][-1] == "2025-01-04T00:00:00"


def test_bands_of_age_are_no_slots():
    bands = ["0-4", "5-9", "10-14", "15-19", "20-24"]
    rows = [(day, band, 3) for day in days("2025-01-01", 3) for band in bands]
    assert list(values_by_id(text([("date", "age", "n"), *rows]))) == bands


def test_a_split_year_that_shows_no_start_asks():
    assert "4" in choices_of("year,month,n\n2021/22,Jan,4\n2021/22,Feb,9")["year_start"]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        *(("date;slot", "{d};" + f) for f in ("{h:02}:00-{e:02}:00", "{h}:00 – {h}:59", "{h}-{e}")),
        *(
            ("date;when", "{d};" + f)
            for f in ("{h:02}:00 to {e:02}:00", "{h}h-{e}h", "{p}-{q}{qm}")
        ),
        *(
            ("date;hour", "{d};" + f)
            for f in ("{h}", "HE{h:02}", "{h:02}00", "{h} Uhr", "{p} {pm}")
        ),
        *(("when", "{d}" + f) for f in (" {h:02}:00-{e:02}:00", " {h}:00 - {e}:00", " {h}h00")),
        ("when", "{d} {h:02}:00 - {d} {e:02}:00"),
        ("year;month;day;hour", "{d:%Y;%m;%d};{h}"),
        ("date;Fenster", "{d};{h}-{e}"),
        ("date;Fenster", "{d};{h:02}.00-{e:02}.00"),
        ("date;HE", "{d};{h}"),
        ("date;hour;minute", "{d:%Y%m%d};{h};0"),
        ("day;Hour Ending", "{d} 00:00:00;{h}"),
    ],
)
def test_a_slot_is_its_start(header, form):
    slots = [(d, h) for d in days("2025-05-13", 2) for h in range(8, 15)]
    halves = ("am", "pm")
    rows = [
        form.format(
            d=d,
            h=h,
            e=h + 1,
            p=(h - 1) % 12 + 1,
            q=h % 12 + 1,
            pm=halves[h > 11],
            qm=halves[h > 10],
        )
        for d, h in slots
    ]
    assert times(header, *rows) == [f"{d}T{h:02}:00:00" for d, h in slots]


@pytest.mark.parametrize(
    "rows",
    [
        ["2024-03-01 04:00-05:00", "2024-03-01 05:00-05:00", "2024-03-01 06:00-05:00"],
        ["2024-03-09 01:00-05:00", "2024-03-11 02:00-04:00"],
        ["2024-03-09 00:00-05:00", "2024-03-11 00:00-04:00"],
    ],
)
def test_an_offset_is_no_slot(rows):
    assert times("when", *rows) == [f"{r[:10]}T{r[11:16]}:00{r[16:]}" for r in rows]


@pytest.mark.parametrize(
    "rows",
    [
        ("date;hour", "31.12.2024;23", "31.12.2024;24", "01.01.2025;1"),
        ("at", "2024-12-31 23:00", "2024-12-31 24:00", "2025-01-01 01:00"),
    ],
)
def test_hour_24_is_the_next_midnight(rows):
    assert times(*rows) == ["2024-12-31T23:00:00", "2025-01-01T00:00:00", "2025-01-01T01:00:00"]


def test_a_day_is_known_by_the_length_of_its_months_and_a_shop_is_not():
    dates = days("2023-01-01", 90)
    parts = [[getattr(d, part) for d in dates] for part in ("year", "month", "day")]
    series = one(table("year,month,nr,n", *parts, counts(90)))
    assert series["times"] == list(map(str, dates))
    rows = [(2023, m, shop, 100 + shop * m) for m in (1, 2, 3) for shop in range(1, 32)]
    assert len(values_by_id(text([("year", "month", "nr", "n"), *rows]), "value=n")) == 31


def test_a_column_of_weeks_beside_the_days_is_left_out():
    dates = days("2025-03-03", 30)
    weeks = [f"2025-{d.isocalendar().week}" for d in dates]
    assert one(table("sold on,year_week,n", dates, weeks, counts(30)))["times"][1] == "2025-03-04"


VALUES = counts(36)
BY_YEAR = [VALUES[:12], VALUES[12:24], VALUES[24:]]
YEARS = [2022, 2023, 2024]
DOWN = [[y, *row] for y, row in zip(YEARS, BY_YEAR, strict=True)]
ACROSS = [[m, *row] for m, *row in zip(MONTHS, *BY_YEAR, strict=True)]


@pytest.mark.parametrize(
    "rows",
    [
        [["Year", *MONTHS], *DOWN],
        [["", *MONTHS], *DOWN[::-1]],
        [["Year", *range(1, 13)], *DOWN],
        [["Jahr", *(f"M{m:02}" for m in range(1, 13))], *DOWN],
        [["Year", *MONTHS, "Annual"], *([*row, sum(row[1:])] for row in DOWN)],
        [["Year", *MONTHS], *DOWN, ["Total", *map(sum, zip(*BY_YEAR, strict=True))]],
        [[*MONTHS[::-1], "Year"], *(row[::-1] for row in DOWN)],
        [["Year", *"JFMAMJJASOND"], *DOWN, ["Average", *[2.5] * 12]],
        [["年", *(f"{m}月" for m in range(1, 13))], *([f"{y}年", *row] for y, *row in DOWN)],
        [["Month", *YEARS], *ACROSS, ["Mean", 1.5, 2.5, 3.5]],
        [["Month", *YEARS], *ACROSS],
        [["Month", *YEARS], *ACROSS[::-1], ["Total", *map(sum, BY_YEAR)]],
        [["", *YEARS[::-1]], *([row[0], *row[:0:-1]] for row in ACROSS)],
        [["Month", *YEARS, "Total"], *([*row, sum(row[1:])] for row in ACROSS)],
        [["mes", *YEARS], *([m, *row[1:]] for m, row in enumerate(ACROSS, 1))],
        [["", *(c for y in YEARS for c in (y, *[""] * 11))], ["shop", *MONTHS * 3], ["a", *VALUES]],
    ],
)
def test_grids_of_years_by_months(rows):
    months = [f"{y}-{m:02}" for y in YEARS for m in range(1, 13)]
    assert one(text(rows)) == {"values": VALUES, "times": months}


def test_a_grid_ends_with_its_last_count_and_may_begin_in_april():
    rows = [["Year", *MONTHS[3:], *MONTHS[:3]], ["2022/23", *BY_YEAR[0]], ["2023/24", 5, 6]]
    series = one(text(rows))
    assert series["values"] == [*BY_YEAR[0], 5, 6]
    assert (series["times"][0], series["times"][-1]) == ("2022-04", "2023-05")


def test_other_grids():
    shops = [["shop", "year", *MONTHS], *([shop, *row] for shop in "ab" for row in DOWN)]
    assert values_by_id(text(shops)) == {"a": VALUES, "b": VALUES}
    weeks = [["week", 2020, 2021], *([w, w, "" if w == 53 else w] for w in range(1, 54))]
    assert one(text(weeks))["values"] == [*range(1, 54), *range(1, 53)]
    hours = [
        ["date", *(f"{h}:00" for h in range(24))],
        *([d, *range(24)] for d in days("2025-01-01", 2)),
    ]
    assert one(text(hours))["times"][-1] == "2025-01-02T23:00:00"
    numbered = text([["date", *range(1, 25)], *hours[1:]])
    assert one(numbered)["values"] == [*range(24)] * 2
    assert len(values_by_id(numbered)) == 24
    month_days = [["year", "month", *range(1, 32)], [2023, 2, *[4] * 28], [2023, 3, *[5] * 31]]
    assert one(text(month_days))["times"] == [
        str(date(2023, 2, 1) + timedelta(n)) for n in range(59)
    ]


def test_a_grid_names_its_own_cells_and_can_be_read_as_series():
    file = text([["Year", *MONTHS], *DOWN[:2], [2024, "oops", *BY_YEAR[2][1:]]])
    assert "Line 4, column 'Jan'" in refused(file).detail
    assert list(values_by_id(file, "series_in=columns")) == MONTHS
