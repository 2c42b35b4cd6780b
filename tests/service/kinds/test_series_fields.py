"""The fields of a series work from JSON, as they do in the library."""

import numpy as np
import pandas as pd
import pytest

import inar_engine
from tests.samples import B, codes

WEEKDAYS = list(pd.bdate_range("2025-01-06", periods=60).strftime("%Y-%m-%d"))
DAYS = {"start": "2025-01-06", "frequency": "P1D"}


def means(result):
    return [step["mean"] for step in result["forecast"]]


def test_monday_follows_friday(jobs):
    values, mailing = (B * 3)[:60], [int(t % 4 == 0) for t in range(62)]
    series = {"values": values, "covariates": {"mailing": mailing}}
    undated = jobs.fit(series, "p-inar", horizon=2)
    dated = jobs.fit(series | {"times": WEEKDAYS}, "p-inar", horizon=4)
    assert [step["closed"] for step in dated["forecast"]] == [True, True, False, False]
    assert means(dated) == pytest.approx([0, 0, *means(undated)])


def test_zeros_close_a_weekend_unless_the_model_is_named(jobs):
    values = (np.random.default_rng(0).poisson(15, 70) * (np.arange(70) % 7 < 5)).tolist()
    chosen = jobs.fit({"values": values} | DAYS, horizon=7)
    assert [step["closed"] for step in chosen["forecast"]] == [False] * 5 + [True] * 2
    assert means(chosen) == pytest.approx([15] * 5 + [0] * 2, rel=0.2)
    named = jobs.fit({"values": values} | DAYS, "nb-inar", horizon=7)
    assert means(named) == pytest.approx(means(jobs.fit(values, "nb-inar", horizon=7)))
    assert [w["code"] for w in named["warnings"]].count("closed_slots") == 1


@pytest.mark.parametrize("model", ["p-inar", "auto"])
def test_a_kept_model_knows_its_words_on_a_series_that_lacks_some(jobs, model):
    rng, levels = np.random.default_rng(0), {"cloud": 25, "rain": 10, "sun": 40}
    sky = rng.choice(list(levels), 121).tolist()
    values = rng.poisson([levels[word] for word in sky[:120]]).tolist()
    kept = jobs.fit({"values": values, "covariates": {"sky": sky}}, model)["fitted_model"]
    later = {"values": [9, 12, 10, 8, 11, 10], "covariates": {"sky": ["rain"] * 7 + ["sun"]}}
    assert means(jobs.fit(later, kept, horizon=2)) == pytest.approx([10, 40], rel=0.2)


@pytest.mark.parametrize(
    "series",
    [
        {"times": [day for day, n in zip(WEEKDAYS, B, strict=False) for _ in range(n)]}
        | {"aggregate": "count", "frequency": "P1D", "end": "2025-02-09"},
        {"values": (10**8 + np.cumsum(B)).tolist(), "cumulative": True, "holidays": "US"} | DAYS,
        {"values": [*B, -1], "negative": "missing", "exposure": [2.0] * 28, "capacity": 9},
        {"values": B, "start": "2025-10-25T03:00", "frequency": "PT1H", "timezone": "Europe/Oslo"},
    ],
)
def test_http_and_the_library_agree(jobs, series):
    result, fields = jobs.fit(series, horizon=3), dict(series)
    steps = inar_engine.fit(fields.pop("values", None), **fields).forecast(3)
    assert [step["time"] for step in result["forecast"]] == [step.time for step in steps]
    assert means(result) == pytest.approx([step.mean for step in steps], rel=1e-9)


@pytest.mark.parametrize(
    ("series", "pointer", "option"),
    [
        ([*B, -1], "/series/24", "negative"),
        ({"values": [1, 1], "times": ["2025-01-06"] * 2}, "/series/times/1", "aggregate"),
        ({"values": [1, 1], "times": ["2025-10-26T02:00"] * 2}, "/series/times/1", "timezone"),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(jobs, series, pointer, option):
    assert option in jobs.refusal("fit", series=series)[pointer]


def test_ids_that_differ_only_in_spelling_are_named(jobs):
    ids = ["North", "north ", "ＳＯＵＴＨ.", "South", "1-12", "11-2", "East"]
    result = jobs.result(
        "batch", series=[{"id": name, "values": B} for name in ids], model="p-inar"
    )
    assert "series_assumption" in codes(result)
    messages = " ".join(warning["message"] for warning in result["warnings"])
    assert [name for name in ids if f'"{name}"' in messages] == ids[:4]
