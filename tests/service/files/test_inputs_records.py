"""Each kind of file over HTTP, as in `inputs/` and made another way: columns, cells and rows."""

import gzip
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np
import pytest

from tests.service.files.caller import ahead, cases, given, observed, total, warned
from tests.service.files.writers import archive, counts, days, parquet_file, table, text, workbook

MONTHS = [f"{2021 + n // 12}-{n % 12 + 1:02}" for n in range(36)]
GERMAN = [f"{day:%d.%m.%Y}" for day in days("2024-01-15", 36)]
X = counts(36)


def but(cells, mark, *positions):
    return [mark if n in positions else cell for n, cell in enumerate(cells)]


@pytest.mark.parametrize(
    ("file", "column"),
    cases(
        (given("01a"), "Qty"),
        (table("VALUE,Monat,Menge", [19 * x for x in X], MONTHS, X, separator=";"), "Menge"),
        (given("02a"), "cases"),
        (
            table("Datum,Proben,Fälle", GERMAN, counts(36, 90), [x if x > 14 else "*" for x in X]),
            "Fälle",
        ),
    ),
)
def test_01_02_either_column_could_be_the_counts(caller, file, column):
    detail, choices = caller.asks(file)
    assert column in detail
    assert column in choices["value"]


@pytest.mark.parametrize(
    ("file", "sizes"),
    cases(
        (given("02c"), {"alder": 20, "birch": 20, "cedar": 8}),
        (
            table("mes,a,b", MONTHS, X, but(X, ": c", *range(26)), separator="\t"),
            {"a": 36, "b": 10},
        ),
        (given("37a"), {"NR,AA": 20, "NR,BB": 19, "NR,CC": 20}),
        (
            table(
                "geo,month,value",
                "a" * 36 + "b" * 36,
                MONTHS * 2,
                but([f"{x} (p)" for x in X * 2], "...", 40),
            ),
            {"a": 36, "b": 35},
        ),
    ),
)
def test_02_37_no_series_is_lost_to_marks_and_flags(caller, file, sizes):
    assert {name: each["n"] for name, each in caller.batch(file)[1].items()} == sizes


@pytest.mark.parametrize(
    ("file", "name", "size"),
    cases(
        (given("04a"), "Keim A", 104),
        (
            workbook(
                Data=[
                    ("month", "falls"),
                    *zip(MONTHS, [x or None for x in counts(36, 1)], strict=True),
                ]
            ),
            "falls",
            36,
        ),
    ),
)
def test_04_blanks_that_mean_zero(caller, file, name, size):
    result, _ = caller.batch(file)
    assert "empty=zero" in warned(result)
    assert {"option": "empty", "values": ["missing", "zero"]} in result["file"]["choices"]
    result, items = caller.batch(file, "empty=zero")
    assert "empty=zero" not in warned(result)
    assert (items[name]["n"], min(observed(items[name]))) == (size, 0)


SALES = [("tea", m, x) for m, x in zip(MONTHS, X, strict=True)] + [
    ("urn", m, 1) for m in MONTHS[:27:3]
]


@pytest.mark.parametrize(
    ("file", "size", "frequency", "following"),
    cases(
        (given("08a"), 3, "P1D", "2025-04-01"),
        (text([("Artikel", "Monat", "Menge"), *SALES[::-1]], ";"), 2, "P1M", "2024-01"),
    ),
)
def test_08_rows_only_for_sales(caller, file, size, frequency, following):
    assert "gaps=zero" in warned(caller.batch(file)[0])
    items = caller.batch(file, "gaps=zero")[1].values()
    assert [(each["frequency"], ahead(each)) for each in items] == [(frequency, [following])] * size


@pytest.mark.parametrize(
    ("file", "size", "expected"),
    cases(
        (given("09a"), 89, 550),
        (text([("land", *MONTHS), ("a", *(5_000_000 + x for x in accumulate(X)))]), 35, sum(X[1:])),
    ),
)
def test_09_running_totals(caller, file, size, expected):
    result = caller.fit(file, "cumulative=true")
    assert (result["n"], total(result)) == (size, expected)


@pytest.mark.parametrize(
    "file", [given("09a"), table("Monat,gesamt", MONTHS, accumulate(X))], ids=["given", "made"]
)
def test_09_running_totals_are_noticed(caller, file):
    assert "cumulative" in warned(caller.fit(file))


CALLS = [
    datetime(2025, 6, 2, hour, int(minute), int(minute) // 2)
    for hour in range(24)
    for minute in np.random.default_rng(hour).choice(60, 1 + hour % 5, replace=False)
]


@pytest.mark.parametrize(
    ("file", "query", "size", "expected"),
    cases(
        (given("10a"), "aggregate=count&frequency=P1D", 28, 74),
        (
            workbook(Log=[("Anrufer", "Eingang"), *((f"K{n}", t) for n, t in enumerate(CALLS))]),
            "aggregate=count&frequency=PT1H",
            24,
            len(CALLS),
        ),
        (
            table("order_id,date,qty,price", range(72), GERMAN * 2, X * 2, [2.5] * 72),
            "aggregate=sum&frequency=P1D",
            36,
            2 * sum(X),
        ),
    ),
)
def test_10_event_logs(caller, file, query, size, expected):
    detail, choices = caller.asks(file)
    assert "aggregate" in detail
    assert f"aggregate={choices['aggregate'][0]}" in query
    result = caller.fit(file, query)
    assert (result["n"], total(result)) == (size, expected)


@pytest.mark.parametrize(
    ("file", "mark", "size"),
    cases(
        (given("17a"), "<5", 35),
        (text([("area", *MONTHS), ("a", *but(X, "≤3", 0, 9))], "|"), "≤3", 34),
    ),
)
def test_17_masked_counts(caller, file, mark, size):
    detail, choices = caller.asks(file)
    assert f"missing={mark}" in detail
    assert choices == {"missing": [mark]}
    result = caller.fit(file, f"missing={mark}")
    assert result["n"] == size
    assert "raises the level" in warned(result)


def test_18_containers_give_what_plain_text_gives(caller):
    plain = gzip.decompress(given("18c"))
    rows = [("Monat", "Stück"), *zip(MONTHS, X, strict=True)]
    made = workbook(Info=[("Stand", 2024)], Daten=rows), parquet_file({"Monat": MONTHS, "Stück": X})
    for csv, packed in (
        (plain, [given("18a"), given("18b"), given("18c"), archive({"repairs.csv": plain})]),
        (text(rows), [*made, gzip.compress(text(rows, ";")), archive({"a.xlsx": made[0]})]),
    ):
        expected = caller.fit(csv) | {"file": None}
        for file in packed:
            assert caller.fit(file) | {"file": None} == expected


@pytest.mark.parametrize(
    ("file", "size"),
    cases((given("19a"), 30), (table("n,Monat", [sum(X), *X], ["", *MONTHS], separator=";"), 36)),
)
def test_19_a_total_with_no_label(caller, file, size):
    result = caller.fit(file)
    assert result["n"] == size
    assert "is a total" in " ".join(result["file"]["notes"])


@pytest.mark.parametrize(
    ("file", "label", "size"),
    cases(
        (given("19b"), "Total", 14),
        (
            workbook(
                Data=[("Ort", *GERMAN), ("a", *X), ("b", *X), (), ("Summe", *(2 * x for x in X))]
            ),
            "Summe",
            36,
        ),
    ),
)
def test_19_a_total_that_is_wanted(caller, file, label, size):
    result = caller.fit(file, f"select={label}")
    assert (result["n"], result["file"]["selected"]) == (size, label)


@pytest.mark.parametrize(
    ("file", "size", "returns"),
    cases(
        (given("21a"), 40, 1),
        (table("Monat,Absatz", MONTHS, but(X, "−2,0", 3, 20), separator=";"), 36, 2),
    ),
)
def test_21_returns(caller, file, size, returns):
    detail, choices = caller.asks(file)
    assert "negative=zero" in detail
    assert choices == {"negative": ["zero", "missing"]}
    assert caller.fit(file, "negative=zero")["n"] == size
    assert caller.fit(file, "negative=missing")["n"] == size - returns


@pytest.mark.parametrize(
    ("file", "ids"),
    cases(
        (given("24a"), ["north", "SOUTH."]),
        (table("month,St Mary,St. Mary,Ａ1,A1", MONTHS, X, X, X, X), ["St. Mary", "Ａ1"]),
    ),
)
def test_24_ids_spelt_two_ways(caller, file, ids):
    warnings = caller.job("batches", file)["result"]["warnings"]
    assert any(
        all(name in w["message"] for name in ids) and "gaps" not in w["message"] for w in warnings
    )


@pytest.mark.parametrize(
    ("file", "code", "size", "expected"),
    cases(
        (given("28a"), 9999, 75, 878),
        (text([("area", *MONTHS), ("a", 999, *X[1:])]), 999, 35, sum(X[1:])),
    ),
)
def test_28_a_code_for_missing(caller, file, code, size, expected):
    assert f"missing={code}" in warned(caller.fit(file))
    result = caller.fit(file, f"missing={code}")
    assert (result["n"], total(result)) == (size, expected)


def with_covariate(cells, means, future):
    """Weekly counts in German spelling, with `future` last rows that have only the covariate."""
    values = np.random.default_rng(1).poisson(means).tolist()[:-future] + [""] * future
    weeks = [f"{day:%d.%m.%Y}" for day in days("2021-01-18", len(cells), 7)]
    return table("Woche,x,Gäste", weeks, cells, values, separator=";")


HEAT = np.random.default_rng(2).uniform(5, 25, 130).round(1)
SKY = (
    np.random.default_rng(3).choice(["Sonne", "Wolken", "Regen"], 120).tolist()
    + ["Sonne", "Wolken", "Regen"] * 2
)


@pytest.mark.parametrize(
    ("file", "name"),
    cases(
        (given("31a"), "temp"),
        (
            with_covariate(
                but([str(x).replace(".", ",") for x in HEAT], "n/a", 0, 50, 51),
                5 * np.exp(0.08 * HEAT),
                4,
            ),
            "x",
        ),
    ),
)
def test_31_holes_in_a_covariate(caller, file, name):
    result = caller.fit(file, f"covariates={name}")
    assert 0.06 <= result["parameters"][f"coef_{name}"]["estimate"] <= 0.10
    assert name in warned(result)
    assert "future" in caller.asks(file, f"covariates={name}&horizon=30")[0]


@pytest.mark.parametrize(
    ("file", "name"),
    cases(
        (given("32a"), "weather"),
        (
            with_covariate(
                SKY, [{"Sonne": 40, "Wolken": 25, "Regen": 10}[word] for word in SKY], 6
            ),
            "x",
        ),
    ),
)
def test_32_a_covariate_of_words(caller, file, name):
    assert ahead(caller.fit(file, f"covariates={name}"), "mean") == pytest.approx(
        [40, 25, 10] * 2, rel=0.2
    )


@pytest.mark.parametrize(
    ("file", "name", "query", "scored"),
    cases(
        (given("33a"), "promo", "horizon=7&windows=3", 21),
        (
            table("Monat,n,Aktion", MONTHS, X, ["no"] * 33 + ["yes", "no", "yes"]),
            "Aktion",
            "horizon=2&windows=2",
            4,
        ),
    ),
)
def test_33_a_covariate_that_starts_in_a_backtest(caller, file, name, query, scored):
    result = caller.job("backtests", file, f"covariates={name}&{query}")["result"]
    assert result["scores"]["overall"]["n"] == scored
    assert name in warned(result)


HOURS = [datetime(2025, 3, 1) + timedelta(hours=n) for n in range(20 * 24 + 5)]
HOURLY = counts(len(HOURS), 2)


@pytest.mark.parametrize(
    ("file", "frequency", "size", "expected"),
    cases(
        (given("38a") + b"2025-01-01,3\n", "P1M", 24, 2207),
        (parquet_file({"at": HOURS, "n": HOURLY}), "P1D", 20, sum(HOURLY[:-5])),
    ),
)
def test_38_a_coarser_forecast_leaves_out_a_period_that_is_not_over(
    caller, file, frequency, size, expected
):
    result = caller.fit(file, f"aggregate=sum&frequency={frequency}")
    assert (result["n"], total(result)) == (size, expected)
    assert "left out" in warned(result)


def test_38_whole_periods_are_all_kept(caller):
    result = caller.fit(given("38a"), "aggregate=sum&frequency=P1M")
    assert (result["n"], total(result), ahead(result)[0][:7]) == (24, 2207, "2025-01")


@pytest.mark.parametrize(
    "file",
    [given("39a"), table("sku,month,n", "a" * 36 + "b" * 36, MONTHS * 2, counts(72, 14))],
    ids=["given", "made"],
)
def test_39_the_sum_of_a_batch(caller, file):
    (step,) = caller.batch(file, "sum_id=all")[1]["all"]["forecast"]
    assert 26 <= step["mean"] <= 30
    assert min(step["quantiles"].values()) < step["mean"] < max(step["quantiles"].values())
