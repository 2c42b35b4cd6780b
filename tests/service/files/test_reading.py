"""Each kind of awkward file, and the right outcome for it."""

import gzip
import random

import pytest

from service.files import NotTextError
from tests.service.files.fuzzing import attempt
from tests.service.files.reader import one, read, refused, values_by_id, warnings_of
from worker.limits import Limits

DAYS = ["2024-01-30", "2024-01-31", "2024-02-01", "2024-02-02"]
CLEAN = {"values": [3, 0, 1200, 7], "times": DAYS}
BODY = "2024-01-30,3\n2024-01-31,0\n2024-02-01,1200\n2024-02-02,7\n"


def dated(*times):
    return "date;count\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    "file",
    [
        BODY,
        "sep=;\ndate;n\n" + BODY.replace(",", ";"),
        "```csv\ndate,n\n" + BODY + "```\n",
        "# exported today\ndate,n\n" + BODY.replace("2024-02-01", "# a note\n2024-02-01"),
        "Report,Sales\nRows,4\nMade,2024-05-01\n\ndate,n\n" + BODY,
        "Sales\n2024\n\nDay sold,Units\n" + BODY,
        "date,n\n(day),(pieces)\n" + BODY,
        "date,n\n,-\n" + BODY,
        "Details,Values,\nsold on,units,note\n" + BODY.replace("\n", ",ok\n"),
        "When,What\ndate,n\n" + BODY,
        "date,n\n" + BODY + "Total,1210\n",
        "date,n\n" + BODY + "\nSource: the tills, as of May\n",
        "date,n\n" + BODY.replace("2024-02-01", "\ufeffdate,n\n2024-02-01"),
        "date , n \n" + BODY.replace(",", " , "),
        "date        n\n" + BODY.replace(",", "    "),
        "| date | n |\n|---|---|\n"
        + "".join(f"| {r.replace(',', ' | ')} |\n" for r in BODY.split()),
        ",0\n" + BODY,
        '"date","n"\n' + "".join(f'"{n}",{row}\n' for n, row in enumerate(BODY.split(), 1)),
        ",date,n\n" + "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split())),
        "date,n,as of\n" + BODY.replace("\n", ",2024-05-01\n"),
        "date,n,note\n" + BODY.replace(",0\n", ',0,"shut\nall day"\n'),
        "date,n\n" + BODY.replace("1200", "１２００").replace(",3", ",3e0").replace(",7", ",'7"),
        "year,month,day,n\n" + BODY.replace("-", ","),
        "date,n\n45321,3\n45322,0\n45323,1200\n45324,7\n",
        "date;n\n30. Januar 2024;3\n31 janv. 2024;0\n2024年2月1日;1200\nFri, Feb 2nd 2024;7\n",
        "date,n\n" + BODY + "\x1a",
    ],
)
def test_the_same_table_however_it_is_saved(file):
    assert one(file) == CLEAN


@pytest.mark.parametrize(
    "file",
    [
        "3\n0\n1200\n7",
        "3\n   \n0\n1200\n7",
        "3, 0, 1200, 7",
        "3 0 1200 7\n",
        "[3,0,\n 1200,7]\n",
        "[   3    0 1200    7]",
        "c(3, 0, 1200, 7)",
        "3\t0\t1200\t7",
        "n\n3,0\n0,0\n1200,0\n7,0",
        "3,0\n0,0\n1200,0\n7,0",
        "3\n0\n1,200\n7",
        "3\n0\n1 200\n7",
        "t n\n1 3\n2 0\n3 1200\n4 7",
        "t,n\n4,7\n2,0\n3,1200\n1,3",
        "1,3\n2,0\n3,1200\n4,7",
        "day,n\nMon,3\nTue,0\nWed,1200\nThu,7",
        "date,n\n1-Jan,1200\n31-Dec,0\n2-Jan,7\n30-Dec,3",
        "date,n\nJan 2,7\nJan 1,1200\nDec 31,0\nDec 30,3",
    ],
)
def test_counts_without_times(file):
    assert one(file) == {"values": CLEAN["values"]}


@pytest.mark.parametrize(
    ("written", "iso"),
    [
        (["Q4 2023", "2024Q1", "2024-q2"], ["2023-Q4", "2024-Q1", "2024-Q2"]),
        (["2020W52", "KW 53 2020", "2021-W01"], ["2020-W52", "2020-W53", "2021-W01"]),
        (["Nov-49", "Dec-49", "Jan-50"], ["1949-11", "1949-12", "1950-01"]),
        (["Nov-23", "Dec-23", "Jan-24"], ["2023-11", "2023-12", "2024-01"]),
        (["2024-01-01/2024-01-07", "2024-01-08/2024-01-14"], ["2024-01-01", "2024-01-08"]),
        (["1999", "2000", "2001"], ["1999", "2000", "2001"]),
        (
            ["2024-03-01 9:30 PM GMT+05:30", "2024-03-01T17:00Z"],
            ["2024-03-01T21:30:00+05:30", "2024-03-01T17:00:00+00:00"],
        ),
        (["1709251200", "1709254800"], ["2024-03-01T00:00:00+00:00", "2024-03-01T01:00:00+00:00"]),
    ],
)
def test_times(written, iso):
    assert one(dated(*written))["times"] == iso


@pytest.mark.parametrize(
    ("file", "option", "cause", "query", "expected"),
    [
        (dated("01/02/2024", "02/02/2024"), "date_order", "01/02/2024", "date_order=mdy", None),
        ("n\n1.234\n987", "decimal", "Line 2, column 'n': '1.234'", "decimal=comma", [1234, 987]),
        ("t;n\n1;1,234\n2;987", "decimal", "'1,234'", "decimal=point", [1234, 987]),
        ("cases,deaths\n5,1\n9,2\n4,0", "value", "'cases', 'deaths'", "value=DEATHS", [1, 2, 0]),
        ("5,1\n9,2\n4,0", "value", "'column 2'", "value=1", [5, 9, 4]),
        ("id,y\na,1\na,2\nb,3\nb,4", "select", "'a', 'b'", "select=b", [3, 4]),
        ("day,y\n1,5\n2,6\n1,7", "time", "Line 4", "time=none", [5, 6, 7]),
        (
            "from,to,y\n2024-01-01,2024-02-01,5\n2024-01-02,2024-02-02,6\n2024-01-03,2024-02-02,6",
            "time",
            "'from', 'to'",
            "time=from",
            [5, 6, 6],
        ),
    ],
)
def test_doubt_names_its_cause_and_the_option_that_settles_it(file, option, cause, query, expected):
    fault = refused(file)
    assert fault.pointer == f"/{option}"
    assert cause in fault.detail
    assert option in fault.detail
    series = one(file, query)
    assert series["values"] == expected if expected else series["times"][0] == "2024-01-02"


def test_other_columns_show_the_decimal_mark():
    assert one("count;price\n1.234;2,5\n987;3,1")["values"] == [1234, 987]
    assert "'1.234' is not a count" in refused("count;price\n1.234;2.5\n987;3.1").detail


def test_months_over_years_settle_the_order_and_say_so():
    reading = read(dated(*(f"01/{m:02}/{y}" for y in (2022, 2023) for m in range(1, 13))))
    assert reading.series["count"]["times"][:2] == ["2022-01-01", "2022-02-01"]
    assert "date_order=mdy" in warnings_of(reading)


@pytest.mark.parametrize(
    ("file", "says"),
    [
        ("", "empty"),
        ("date,count\n", "no rows"),
        ("hello\nworld", "no rows"),
        ("n\n1\nabc\n2\n3", "Line 3, column 'n': 'abc' is not a count"),
        ("n\n1\n2\n3\nabc", "Line 5"),
        ("1\n2\nabc\n3\n4\n5", "Line 3"),
        ("sales\ninf\n2\n3", "Line 2, column 'sales': 'inf'"),
        ("n\n1\n#DIV/0!\n3", "Line 3"),
        ("n\n1\n-2\n3", "'-2' is not a count"),
        ("n\n1\n2.5\n3", "'2.5' is not a count"),
        ("n\n1\n12¹\n3", "'12¹' is not a count"),
        ("n\n1\n2000000\n3", "max_count"),
        ("1, -2, 3", "value 2"),
        ("date,n\n" + BODY.replace(",3", ",#DIV/0!"), "Line 2"),
        ("date,n\n" + BODY.replace("1200", "1,200"), "Line 4 has 3 cells"),
        (
            "date,n,note\n" + BODY.replace("\n", ",\n").replace("1200", "1,200"),
            "Line 4 has 4 cells",
        ),
        (
            "date,n,note\n" + BODY.replace(",0\n", ',0,5" nails\n').replace(",3\n", ',3,"open\n'),
            "Line 2 opens a quote",
        ),
        ("date,n\n" + BODY.replace("01-31", "02-30"), "'2024-02-30' is not a date"),
        ("date,n\n" + BODY.replace("2024-01-30", "soon"), "'soon' is not a date"),
        ("date,n\n" + BODY + ",1211", "the time is missing"),
        ("date,n\n" + BODY.replace("01-31", "01-30"), "'2024-01-30' is a duplicate of line 2"),
        (dated("13/01/2024", "01/14/2024"), "Line 3"),
        ("t,n\n1,1\n2,1\n99999999,1", "max_values"),
    ],
)
def test_refusals_name_the_place(file, says):
    assert says in refused(file).detail


def test_missing_values_are_not_zeros():
    assert one('n\nNA\n1\n""\n2\nnull\n')["values"] == [None, 1, None, 2, None]
    assert one("t,n\n10,1\n20,2\n40,3")["values"] == [1, 2, None, 3]
    assert one("t,n\n10,1\n20,2\n40,3", "gaps=zero")["values"] == [1, 2, 0, 3]


@pytest.mark.parametrize(
    ("file", "says"),
    [
        ("n\n1\n2\n\n3", "empty_rows=missing"),
        ("n\n1\n-\n3", "not as zero"),
        ("n\n1\n####\n3", "Line 3 was left out"),
        ("count\nclosed\n1\n3", "Line 2 is above the data"),
        ("1\n2\n3\n4\n5\n15", "sum of the others"),
        ("t,n\n1,1\n2,2\n4,3", "skipped"),
        ("date,n\n1-Apr,1\n2-Apr,2\n3-Apr,2", "no year"),
        ("week,n\nWeek 3,3\nWeek 2,5\nWeek 1,4", "'Week 3' are not dates"),
        ("date,n\n2024-01-02 10:00 EST,1\n2024-01-01 10:00 EST,2", "are not dates"),
        ("date,n\n45321,3\n45322,0", "spreadsheet's dates"),
        ("town,n\na,1\na,2\nb,3\nb,4", "name it with id"),
        ("count,promo\n1,0\n2,1\n,1", "covariates"),
    ],
)
def test_a_guess_that_could_change_the_numbers_is_a_warning(file, says):
    assert says in warnings_of(read(file))


def test_empty_rows_can_be_missing_values():
    assert one("n\n1\n2\n\n3\n\n", "empty_rows=missing")["values"] == [1, 2, None, 3]


@pytest.mark.parametrize(
    "file",
    [
        "unique_id,ds,y\n7,2024-01,1\n8,2024-01,4\n7,2024-02,2\n8,2024-02,5\n7,2024-03,3\n8,2024-03,6",
        "7,2024-01,1\n8,2024-01,4\n7,2024-02,2\n8,2024-02,5\n7,2024-03,3\n8,2024-03,6",
        "id,y\n7,1\n7,2\n7,3\n8,4\n8,5\n8,6",
        "month,7,8\n2024-01,1,4\n2024-02,2,5\n2024-03,3,6",
        "shop,2024-01,2024-02,2024-03,Total\n7,1,2,3,6\n8,4,5,6,15",
        "shop,2021,2022,2023\n7,1,2,3\n8,4,5,6",
        "id,dept,d_1,d_2,d_3\n7,food,1,2,3\n8,toys,4,5,6",
        "Sales\nBy shop\n\nshop,Jan 2024,Feb 2024,Mar 2024\n7,1,2,3\n8,4,5,6\n\nSource: tills",
        "2024-03,2024-02,2024-01,shop\n3,2,1,7\n6,5,4,8",
        "shop,2021,2022,2023,Change\n7,1,2,3,50%\n8,4,5,6,20%",
        "shop,202401,202402,202403\n7,1,2,3\n8,4,5,6",
        "sku,1,2,3\n7,1,2,3\n8,4,5,6",
        "item,Dec,Jan,Feb,Total\n7,1,2,3,6\n8,4,5,6,15",
    ],
)
def test_many_series_with_numbers_for_ids(file):
    assert values_by_id(file) == {"7": [1, 2, 3], "8": [4, 5, 6]}


def test_rows_that_may_be_series_are_doubted_and_can_be_turned():
    file = "A,1,2,3\nB,4,5,6"
    assert "series_in=rows" in warnings_of(read(file, many=True))
    assert values_by_id(file, "series_in=rows") == {"A": [1, 2, 3], "B": [4, 5, 6]}
    assert one(file, "series_in=rows&select=B") == {"values": [4, 5, 6]}
    assert not read(file, "series_in=columns", many=True).warnings
    assert list(values_by_id("shop,name,W1,W2,W3\nx,A,1,2,3\ny,B,4,5,6", "id=name")) == ["A", "B"]


def test_a_column_of_hours_is_part_of_the_time():
    series = one("date,hour,n\n2024-01-02,0,3\n2024-01-01,23,2\n2024-01-01,22,1")
    assert series["values"] == [1, 2, 3]
    assert series["times"][1:] == ["2024-01-01T23:00:00", "2024-01-02T00:00:00"]


def test_damaged_files_are_read_or_refused():
    assert 50 < sum(map(attempt, range(1500))) < 1000


def test_ids_of_several_columns():
    rows = (f"{s},{i},2024-0{m},{m}" for s in "AB" for i in "xy" for m in (1, 2))
    found = values_by_id("store,item,month,sold\n" + "\n".join(rows))
    assert found == {name: [1, 2] for name in ("A/x", "A/y", "B/x", "B/y")}


def test_among_many_a_bad_cell_is_left_to_fail_its_own_series():
    reading = read("id,y\na,1\na,2\nb,-2\nb,3", many=True)
    assert [each["values"] for each in reading.series.values()] == [[1, 2], [-2, 3]]
    assert "Line 4" in reading.account.notes[0]


def test_last_rows_with_covariates_are_the_future():
    reading = read(
        "month;y;promo\n2024-04;;TRUE\n2024-03;5;0,5\n2024-02;;0\n2024-01;4;1", "covariates=promo"
    )
    assert reading.future == 1
    assert reading.series["y"] == {
        "values": [4, None, 5],
        "times": ["2024-01", "2024-02", "2024-03"],
        "covariates": {"promo": [1, 0, 0.5, 1]},
    }
    assert "Line 3, column 'x'" in refused("y,x\n1,2\n2,oops\n3,4", "covariates=x").detail


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Продажи", "cp1251"),
        ("Łódź sprzedaż", "cp1250"),
        ("東京の売上", "cp932"),
        ("销售数量", "gbk"),
    ],
)
def test_code_pages_are_guessed_and_owned_up_to(name, encoding):
    file = f"{name},other\n1,2\n5,3\n2,9".encode(encoding)
    reading = read(file, many=True)
    assert name in reading.series
    assert "guessed" in warnings_of(reading)
    assert not read(file, f"encoding={encoding}", many=True).warnings


@pytest.mark.parametrize("name", ["São Paulo", "España Año"])
def test_spaces_in_numbers_and_close_calls_do_not_sway_the_code_page(name):
    rows = "".join(f"{n}\xa0{7 * n};3\n" for n in range(20, 140))
    assert name in values_by_id(f"{name};other\n{rows}".encode("cp1252"))


def test_one_stray_byte_or_split_accent_does_not_split_a_series():
    file = "id,y\nZürich,1\nZu\u0308rich,2\nZürich,3\n".encode() + "Zürich,4".encode("cp1252")
    assert values_by_id(file) == {"Zürich": [1, 2, 3, 4]}


@pytest.mark.parametrize(
    "file",
    [
        b"PK\x03\x04\x14\x00",
        b"\xd0\xcf\x11\xe0\xa1\xb1",
        gzip.compress(b"1\n2")[:-5],
        random.Random(0).randbytes(2000),
        bytes(500),
        b"<html><table>",
    ],
    ids=["xlsx", "xls", "gzip", "noise", "zeros", "html"],
)
def test_a_binary_file_is_told_to_become_csv(file):
    with pytest.raises(NotTextError, match="Save it as CSV"):
        read(file)


@pytest.mark.parametrize(
    ("limit", "fits", "over"),
    [
        ("max_values", "1\n2\n3", "1\n2\n3\n4"),
        ("max_values", "t,n\n1,1\n2,2\n3,3", "t,n\n1,1\n2,2\n3,3\n4,4"),
        ("max_series", "a,b,c\n1,2,3\n1,2,3", "a,b,c,d\n1,2,3,4\n1,2,3,4"),
        ("max_count", "1\n3", "1\n4"),
    ],
)
def test_limits_just_under_and_just_over(limit, fits, over):
    limits = Limits(**{limit: 3})
    assert read(fits, many=True, limits=limits).series
    assert limit in refused(over, many=True, limits=limits).detail


def test_the_account_says_how_the_file_was_read():
    file = "Report\n\nDatum;Filiale;Menge;Preis\n31.01.2024;Köln;1.200;2,5\n30.01.2024;Köln;3;2,5\n"
    assert read(file.encode("utf-16")).account.model_dump() == {
        "container": None,
        "member": None,
        "sheet": None,
        "sheets": [],
        "columns": ["Datum", "Filiale", "Menge", "Preis"],
        "week": None,
        "year_start": None,
        "exposure_column": None,
        "empty": None,
        "missing": [],
        "choices": [],
        "encoding": "utf-16",
        "separator": "semicolon",
        "decimal": "comma",
        "header_line": 3,
        "layout": "column",
        "value_columns": ["Menge"],
        "time_columns": ["Datum"],
        "date_order": "dmy",
        "id_columns": [],
        "covariate_columns": [],
        "ignored_columns": ["Filiale", "Preis"],
        "selected": None,
        "n_rows": 2,
        "n_series": 1,
        "notes": [
            "Line 1 is above the data and was left out: 'Report'.",
            "Left out, since their numbers are not counts: 'Preis'.",
            "The rows were put in time order.",
        ],
    }
