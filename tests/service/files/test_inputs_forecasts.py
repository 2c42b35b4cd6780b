"""Each kind of file over HTTP, as in `inputs/` and made another way: what `auto` forecasts."""

import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.service.files.caller import ahead, cases, given, warned
from tests.service.files.writers import counts, days, table, text


def drawn(means):
    return np.random.default_rng(5).poisson(means).tolist()


def months(year, size):
    return [date(year + n // 12, n % 12 + 1, 1) for n in range(size)]


@pytest.mark.parametrize(
    ("file", "least"),
    cases(
        (given("03a"), 150),
        (
            table("Woche,Fälle", days("2023-01-02", 71, 7), [*counts(70, 400), 35], separator=";"),
            300,
        ),
    ),
)
def test_03_a_last_value_that_is_incomplete(caller, file, least):
    result = caller.fit(file)
    assert ahead(result, "median")[0] >= least
    assert "incomplete" in warned(result)


CHICAGO = [
    (datetime(2024, 10, 7, 5, tzinfo=UTC) + timedelta(hours=n)).astimezone(
        ZoneInfo("America/Chicago")
    )
    for n in range(24 * 33 + 1)
]
RUSH = drawn([40 if t.hour in (8, 17) else 6 for t in CHICAGO])
SPRING = json.loads(given("05a"))
ZONED = SPRING | {"series": SPRING["series"] | {"timezone": "Europe/Berlin"}}


@pytest.mark.parametrize(
    ("file", "query"),
    cases(
        (given("05a"), ""),
        (json.dumps(ZONED), ""),
        (table("at,rides", CHICAGO, RUSH), "horizon=24"),
        (
            table("at,rides", [t.astimezone(UTC) for t in CHICAGO], RUSH),
            "horizon=24&timezone=America/Chicago",
        ),
    ),
)
def test_05_peaks_keep_to_the_local_clock(caller, file, query):
    steps = sorted(caller.fit(file, query)["forecast"], key=lambda step: -step["mean"])
    assert {step["time"][11:16] for step in steps[:2]} == {"08:00", "17:00"}


def test_22_a_kept_model_raises_no_false_alerts_on_a_later_window(caller):
    values, dates = drawn(np.linspace(10, 70, 150)), days("2025-01-01", 150)
    kept = caller.fit(table("day,n", dates[:70], values[:70]))["fitted_model"]
    window = {"values": values[-28:], "start": str(dates[-28]), "frequency": "P1D"}
    for request in (given("22a"), json.dumps({"series": window, "model": kept})):
        tails = caller.fit(request)["residuals"]["tail_probability"]
        assert min(tail for tail in tails if tail is not None) >= 0.001


YEAR = days("2023-01-01", 359)
LAST_DAYS = drawn([90 if (day + timedelta(1)).day == 1 else 4 for day in YEAR])


@pytest.mark.parametrize(
    ("file", "peak"),
    cases(
        (given("23a"), "2025-01-01"),
        (text([("item", *YEAR), ("invoices", *LAST_DAYS)]), "2023-12-31"),
    ),
)
def test_23_a_spike_on_one_day_of_each_month(caller, file, peak):
    means = {step["time"]: step["mean"] for step in caller.fit(file, "horizon=10")["forecast"]}
    assert means.pop(peak) >= 60
    assert max(means.values()) < 8


@pytest.mark.parametrize(
    "file",
    [given("25a"), table("mes,n", months(2020, 54), [0] * 30 + [9, 8, 11, 7, 10, 9] * 4)],
    ids=["given", "made"],
)
def test_25_zeros_before_a_launch(caller, file):
    assert all(7 <= mean <= 11 for mean in ahead(caller.fit(file, "horizon=12"), "mean"))


SUMMER = [100 - 60 * np.cos(2 * np.pi * n / 12) for n in range(72)]
SHUT = [0 if 41 <= n <= 44 else x for n, x in enumerate(drawn(SUMMER))]
GRID = [
    ("Year", *(f"{m:%b}" for m in months(2000, 12))),
    *((2017 + y, *SHUT[12 * y : 12 * y + 12]) for y in range(6)),
]


@pytest.mark.parametrize(
    ("file", "named"), cases((given("26a"), "2020-0"), (text(GRID), "2020-06"))
)
def test_26_a_past_closure(caller, file, named):
    result = caller.fit(file, "horizon=12")
    assert 130 <= ahead(result, "mean")[6] <= 190
    assert named in warned(result)


WEEKLY = drawn([40, 35, 35, 30, 30, 15, 8] * 14)
BACKLOG = table(
    "Datum,Fälle",
    [f"{d:%d.%m.%Y}" for d in days("2025-01-06", 98)],
    [*WEEKLY[:86], 900, *WEEKLY[87:]],
)


@pytest.mark.parametrize(
    ("file", "named"), cases((given("27a"), "2024-04-13"), (BACKLOG, "2025-04-02"))
)
def test_27_one_huge_value(caller, file, named):
    result = caller.fit(file, "horizon=7")
    monday, *_, sunday = ahead(result, "mean")
    assert 33 <= monday <= 47
    assert 5 <= sunday <= 12
    assert named in warned(result)
