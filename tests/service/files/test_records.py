"""From records to counts: which column, masked cells, blanks, totals and event logs."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.service.files.reader import choices_of, one, read, refused, values_by_id, warnings_of
from tests.service.files.writers import counts, days, table, text
from worker.schemas.requests import BatchRequest

DAYS = days("2025-03-03", 12)
X = counts(12)


def with_cells(cells, *, every=3):
    return [cells if n % every == 1 else x for n, x in enumerate(X)]


@pytest.mark.parametrize("name", ["Qty", "Units sold", "Menge"])
@pytest.mark.parametrize("price", [35, 2.5])
def test_value_beside_a_quantity_may_be_money(name, price):
    file = table(f"date,Value,{name}", DAYS, [price * x for x in X], X)
    assert choices_of(file) == {"value": [name, "Value"]}


def test_value_beside_other_counts_is_taken_with_a_warning():
    reading = read(table("date,value,visits", DAYS, X, counts(12, 40)))
    assert reading.series["value"]["values"] == X
    assert "'visits'" in warnings_of(reading)
    assert not read(table("date,value,promo", DAYS, X, [0, 1] * 6)).warnings


@pytest.mark.parametrize("mark", ["<5", "≤ 3", "*", "X", "[c]", "1-4", "unterdrückt", "-99"])
@pytest.mark.parametrize("every", [2, 6])
def test_a_column_is_not_passed_over_for_its_masks(mark, every):
    cases = [x if n % every == 1 else mark for n, x in enumerate(X)]
    file = table("week,cases,tests", DAYS, cases, counts(12, 120))
    assert choices_of(file) == {"value": ["cases", "tests"]}
    assert f"missing={mark}" in refused(file, "value=cases").detail
    expected = [None if cell == mark else cell for cell in cases]
    assert one(file, f"value=cases&missing=ZZ,{mark}")["values"] == expected


def test_a_column_with_many_bad_numbers_is_left_out_with_a_warning():
    assert "'cases'" in warnings_of(read(table("week,cases,tests", DAYS, with_cells(2.5), X)))


@pytest.mark.parametrize("many", [False, True])
def test_a_column_that_is_mostly_words_is_left_out_with_a_warning(many):
    file = table("week,cases,tests", DAYS, ["not reported"] * 6 + ["pending"] * 5 + [1], X)
    assert "'cases'" in warnings_of(read(file, many=many))


def test_dropping_low_values_is_a_warning():
    file = table("week,cases", DAYS, with_cells("< 5"))
    assert choices_of(file) == {"missing": ["< 5"]}
    reading = read(file, "missing=<5")
    assert "raises the level" in warnings_of(reading)
    assert reading.account.missing == ["< 5"]


@pytest.mark.parametrize("cell", ["9 p", "9 ep", "9e", "9 (p)", "9 [r]", "9*", "9†"])
def test_a_flag_is_left_out(cell):
    assert one(table("date,n", DAYS, with_cells(cell)))["values"] == with_cells(9)


@pytest.mark.parametrize("cell", ["9 k", "9 sep", "9%", "9 kg"])
def test_a_unit_is_no_flag(cell):
    assert f"'{cell}' is not a count" in refused(table("date,n", DAYS, with_cells(cell))).detail


@pytest.mark.parametrize("cell", [":", ": c", "...", "*", "oops"])
def test_no_line_of_a_table_is_dropped_for_its_cells(cell):
    rows = [
        ["area", *range(2013, 2025)],
        ["a", *X],
        ["b", *[cell] * 11, 4],
        ["c", *[cell] * 12],
        ["d", *X],
    ]
    assert list(values_by_id(text(rows))) == ["a", "b", "c", "d"]


@pytest.mark.parametrize("code", [99, 999, 8888, 99999])
def test_a_code_far_above_the_counts_is_doubted(code):
    file = table("date,n", DAYS, with_cells(f"{code}.0"))
    assert f"missing={code}" in warnings_of(read(file))
    assert one(file, f"missing={code}")["values"] == with_cells(None)
    assert not read(table("date,n", DAYS, [code - x for x in [0, *X[1:]]])).warnings


def test_blanks_are_doubted_only_where_there_is_no_zero():
    file = table("date,n", DAYS, with_cells(""))
    assert "empty=zero" in warnings_of(read(file))
    assert not read(file, "empty=missing").warnings
    assert not read(file + b"2025-03-15,0").warnings
    assert one(file + b"2025-03-15,-\n2025-03-16,NA", "empty=zero")["values"] == [
        *with_cells(0),
        0,
        None,
    ]


def test_with_empty_as_zero_a_blank_series_is_zeros_and_the_future_stays():
    rows = text([["area", *range(2013, 2025)], ["a", *X], ["b", *[""] * 12]])
    assert values_by_id(rows, "empty=zero") == {"a": X, "b": [0] * 12}
    wide = table("date,a,b,c", DAYS, X, [""] * 12, X)
    assert values_by_id(wide, "empty=zero")["b"] == [0] * 12
    assert "'b'" in warnings_of(read(wide, many=True))
    reading = read("y,x\n4,1\n,0\n5,1\n,0", "covariates=x&empty=zero")
    assert (reading.series["y"]["values"], reading.future) == ([4, 0, 5], 1)


ROWS = list(zip(DAYS, X, strict=True))


@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS, ("", sum(X))],
        [("", sum(X)), *ROWS],
        [*ROWS, ("All days", sum(X))],
        [*ROWS, ("Total 2025", 1)],
        [*ROWS[:5], ("", sum(X[:5])), *ROWS[5:], ("", sum(X[5:])), ("", sum(X))],
        [*ROWS[:5], ("Week 10 total", sum(X[:5])), *ROWS[5:], ("Итого", sum(X))],
    ],
)
def test_total_rows_are_left_out(rows):
    reading = read(text([("date", "n"), *rows]))
    assert reading.series["n"]["values"] == X
    assert reading.account.notes


def test_subtotals_by_year_and_by_id():
    months = [(y, m, 3) for y in (2023, 2024) for m in ("Jan", "Feb", "Mar", "Total")]
    assert one(text([("year", "month", "n"), *months]))["values"] == [3] * 6
    shops = [(shop, *row) for shop in "ab" for row in [*ROWS, ("", sum(X))]]
    assert values_by_id(text([("shop", "date", "n"), *shops])) == {"a": X, "b": X}


@pytest.mark.parametrize("ids", [("a", "b"), (7, 8)])
def test_a_total_line_is_a_series_only_when_it_is_selected(ids):
    rows = [["area", *range(2013, 2025)], *([name, *X] for name in ids)]
    doubled = [2 * x for x in X]
    assert one(text([*rows, ["Gesamt", *doubled]]), "select=gesamt")["values"] == doubled
    coded = [
        ["code", *rows[0]],
        *([n, *row] for n, row in enumerate(rows[1:])),
        ["", "Total", *doubled],
    ]
    assert one(text(coded), "select=Total")["values"] == doubled
    for label in ("Gesamt", ""):
        assert list(values_by_id(text([*rows, [label, *doubled]]))) == list(map(str, ids))


MOMENTS = [datetime(2025, 3, 3) + timedelta(seconds=97 * n * n) for n in range(60)]
DATES = [moment.date() for moment in MOMENTS]


@pytest.mark.parametrize(
    "file",
    [
        table("opened", DATES),
        table("ts,path", [m.replace(tzinfo=UTC).timestamp() for m in MOMENTS], ["/"] * 60),
        table("opened,subject", MOMENTS, [f"Printer {n} jams" for n in range(60)]),
        table("ticket,opened", range(7000, 7060), MOMENTS),
        table(
            "ticket,opened,priority,minutes",
            range(7000, 7060),
            DATES,
            ["low", "high"] * 30,
            counts(60),
        ),
        table("day,at,caller", DATES, [moment.time() for moment in MOMENTS], counts(60, 9000)),
    ],
    ids=["dates", "unix", "words", "numbers", "labels", "clock"],
)
@pytest.mark.parametrize("many", [False, True])
def test_an_event_log_asks_for_aggregate(file, many):
    assert set(choices_of(file, many=many)) == {"aggregate", "frequency"}
    series = one(file, "aggregate=count&frequency=P1D")
    assert series["values"] == [1] * 60
    assert [time[:10] for time in series["times"]] == list(map(str, DATES))


def test_order_lines_are_summed_by_their_item():
    columns = (
        range(900, 960),
        DATES,
        ["nut", "bolt"] * 30,
        ["web", "web", "shop"] * 20,
        counts(60, 3),
    )
    file, query = table("order,date,sku,channel,qty", *columns), "aggregate=sum&frequency=P1D"
    reading = read(file, query, many=True)
    assert reading.series["bolt"]["values"] == columns[-1][1::2]
    assert {c.option: c.values[0] for c in reading.account.choices} == {"id": "sku", "value": "qty"}
    assert one(file, query + "&select=shop")["values"] == columns[-1][2::3]
    assert "'sku'" in warnings_of(read(file, query))
    assert values_by_id(file, query + "&id=none") == {"qty": columns[-1]}
    unnamed = file.replace(b"sku", b"part")
    offered = choices_of(unnamed, query, many=True, request=BatchRequest)
    assert offered == {"id": ["part", "channel", "none"]}
    assert "whatever their 'part', 'channel'" in warnings_of(read(unnamed, query, many=True))


def test_finer_periods_of_a_panel_are_summed_within_their_series():
    file = table("ward,date,n", "a" * 12 + "b" * 12, DAYS * 2, X * 2)
    assert list(values_by_id(file, "aggregate=sum&frequency=P1W")) == ["a", "b"]
    assert "'ward'" in warnings_of(read(file, "aggregate=sum&frequency=P1W"))


def test_summed_weeks_begin_on_sunday_with_mmwr():
    assert (
        one(table("date,n", DAYS, X), "aggregate=sum&frequency=P1W&week=mmwr")["start"]
        == "2025-03-02"
    )


def test_future_days_are_not_taken_for_future_weeks():
    file = table("date,n,promo", DAYS, [*X[:7], *[""] * 5], [0, 1] * 6)
    assert "Line 10" in refused(file, "aggregate=sum&frequency=P1W&covariates=promo").detail


def test_words_holes_and_an_exposure_are_passed_on():
    file = "y,sky,temp,beds\n4,sun,1.5,20\n5,,-999,20\n6,none,,25\n,rain,2,25"
    assert one(file, "covariates=sky,temp&exposure=beds&missing=-999") == {
        "values": [4, 5, 6],
        "covariates": {"sky": ["sun", None, "none", "rain"], "temp": [1.5, None, None, 2]},
        "exposure": [20, 20, 25, 25],
    }
