"""Times are put in order on a regular grid, or refused with the culprit named."""

import json
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inar_engine.data.calendar import Frequency
from worker.limits import Limits
from worker.schemas.base import RefusalError
from worker.schemas.faults import validate
from worker.schemas.series import Prepared, Series


def prepare(horizon=2, **series):
    series.setdefault("values", list(range(len(series.get("times", "ab")))))
    prepared = validate(Series, series, "/series").prepare(Limits(), horizon=horizon)
    return Prepared.from_json(json.loads(json.dumps(prepared.to_json())))


def next_two(series):
    return series.times(len(series.values), len(series.values) + 2)


def codes(series):
    return [warning["code"] for warning in series.warnings]


@pytest.mark.parametrize(
    ("times", "frequency", "following"),
    [
        ("2024-02-27 2024-02-28", "P1D", "2024-02-29 2024-03-01"),
        ("2024-01-06 2024-01-13", "P1W", "2024-01-20 2024-01-27"),
        ("2024-01-01 2024-02-01", "P1M", "2024-03-01 2024-04-01"),
        ("2023-12-31 2024-01-31", "P1M", "2024-02-29 2024-03-31"),
        ("2023-02-28 2023-03-31", "P1M", "2023-04-30 2023-05-31"),
        ("2023-01-28 2023-02-28", "P1M", "2023-03-28 2023-04-28"),
        ("2023-01-30 2023-02-28 2023-03-30", "P1M", "2023-04-30 2023-05-30"),
        ("2023-06-30 2023-09-30", "P3M", "2023-12-31 2024-03-31"),
        ("2019-07-01 2020-07-01", "P1Y", "2021-07-01 2022-07-01"),
        ("2023-01-04 2023-02-01 2023-03-01", "P4W", "2023-03-29 2023-04-26"),
        ("2024-10 2024-11", "P1M", "2024-12 2025-01"),
        ("2024-Q2 2024Q3", "P3M", "2024-Q4 2025-Q1"),
        ("2020-W51 2020W52", "P1W", "2020-W53 2021-W01"),
        ("2020-W53-6 2020-W53-7", "P1D", "2021-01-04 2021-01-05"),
        ("1899 1900", "P1Y", "1901 1902"),
        ("1969-12-31T23:30 1969-12-31T23:45", "PT15M", "1970-01-01T00:00:00 1970-01-01T00:15:00"),
        ("2024-01-01 2024-01-01T12:00", "PT12H", "2024-01-02T00:00:00 2024-01-02T12:00:00"),
        (
            "2024-01-01T10:00:00.000Z 2024-01-01T10:01:00.000Z",
            "PT1M",
            "2024-01-01T10:02:00Z 2024-01-01T10:03:00Z",
        ),
        (
            "2024-01-01T22:00+05:30 2024-01-01T23:00+05:30",
            "PT1H",
            "2024-01-02T00:00:00+05:30 2024-01-02T01:00:00+05:30",
        ),
        (  # The clocks go forward.
            "2024-03-31T00:00+01:00 2024-03-31T01:00+01:00 2024-03-31T03:00+02:00",
            "PT1H",
            "2024-03-31T04:00:00+02:00 2024-03-31T05:00:00+02:00",
        ),
        (  # The clocks go back.
            "2024-11-03T00:00-04:00 2024-11-03T01:00-04:00 2024-11-03T01:00-05:00",
            "PT1H",
            "2024-11-03T02:00:00-05:00 2024-11-03T03:00:00-05:00",
        ),
        (  # A day of 23 hours.
            "2024-03-30T00:00+01:00 2024-03-31T00:00+01:00 2024-04-01T00:00+02:00",
            "P1D",
            "2024-04-02T00:00:00+02:00 2024-04-03T00:00:00+02:00",
        ),
        (  # The same midnights, written in UTC.
            "2024-03-29T23:00Z 2024-03-30T23:00Z 2024-03-31T22:00Z",
            "P1D",
            "2024-04-01T22:00:00Z 2024-04-02T22:00:00Z",
        ),
    ],
)
@pytest.mark.parametrize("stated", [False, True])
def test_the_grid_is_found_and_continued(times, frequency, following, stated):
    series = prepare(times=times.split(), frequency=frequency if stated else None)
    assert series.frequency == frequency
    assert next_two(series) == following.split()
    assert series.values == list(range(len(times.split())))
    assert series.warnings == []


@pytest.mark.parametrize(
    ("start", "frequency", "following"),
    [
        ("2024-01-01", "P1M", ["2024-03-01", "2024-04-01"]),
        ("2024-01-31", "P1M", ["2024-03-31", "2024-04-30"]),
        ("2023-12-30", "P1M", ["2024-02-29", "2024-03-30"]),
        ("2020-02-29", "P1Y", ["2022-02-28", "2023-02-28"]),
        ("2024-01-01", "P0DT6H0M0S", ["2024-01-01T12:00:00", "2024-01-01T18:00:00"]),
        ("2024-01", "P1D", ["2024-01-03", "2024-01-04"]),
        ("2024", "P6M", ["2025-01", "2025-07"]),
        ("2024-Q4", None, ["2025-Q2", "2025-Q3"]),
        (1999, None, ["2001", "2002"]),
    ],
)
def test_a_start_and_a_frequency(start, frequency, following):
    assert next_two(prepare(start=start, frequency=frequency)) == following


def test_order_is_repaired_for_values_and_covariates():
    times = ["2024-03-03", "2024-03-01", "2024-03-02"]
    series = prepare(values=[3, None, 2], times=times, covariates={"x": [30, 10, 20, 40]})
    assert series.values == [None, 2, 3]
    assert series.covariates == {"x": [10, 20, 30, 40]}
    assert series.times(0, 3) == sorted(times)
    assert codes(series) == ["times_reordered"]


def test_skipped_times_are_missing_unless_told_otherwise():
    given = {"values": [1, None, 3], "times": ["2024-01", "2024-02", "2024-05"]}
    series = prepare(**given)
    assert series.values == [1, None, None, None, 3]
    assert codes(series) == ["gaps_filled"]
    assert "2 of 5 times are skipped, first 2024-03" in series.warnings[0]["message"]
    zeros = prepare(**given, gaps="zero")
    assert (zeros.values, zeros.warnings) == ([1, None, 0, 0, 3], [])


def test_a_stated_frequency_beats_the_inferred_one():
    series = prepare(times=["2024-01-01", "2024-01-03"], frequency="P1D")
    assert series.values == [0, None, 1]


def test_a_wall_clock_that_jumps_by_whole_steps_is_not_trusted():
    series = prepare(times=["2000-01-01T00:00Z", "2000-01-01T01:00Z", "2000-01-01T02:00-05:00"])
    assert series.values == [0, 1, None, None, None, None, None, 2]
    jump = prepare(times=["2023-04-01T00:00-23:59", "2023-05-01T00:00+01:00"], frequency="PT1M")
    assert len(jump.values) == 30 * 1440 - 1439 - 60 + 1


DAYS = ["2024-03-01", "2024-03-02", "2024-03-03"]


@pytest.mark.parametrize(
    ("series", "pointer", "words"),
    [
        ({"times": [*DAYS[:2], "2024-03-02", "2024-03-05"]}, "/times/2", "2024-03-02 is a dupl"),
        ({"times": ["2024-03-01T01:00Z", "2024-03-01T02:00+01:00"]}, "/times/1", "duplicate"),
        ({"times": ["2024-10-27T02:00", "2024-10-27T02:00"]}, "/times/1", "clocks went back"),
        ({"times": [DAYS[0], "03/02/2024"]}, "/times/1", "Cannot read"),
        ({"times": [DAYS[0], "2024-03-02+01:00"]}, "/times/1", "Cannot read"),
        ({"times": [DAYS[0], "２０２４-03-02"]}, "/times/1", "Cannot read"),
        ({"times": [DAYS[0], "\ud800"]}, "/times/1", "Cannot read"),
        ({"times": [DAYS[0], None]}, "/times/1", "Cannot read null"),
        ({"times": ["2024", True]}, "/times/1", "Cannot read true"),
        ({"times": [1, 2, 3]}, "/times/0", "Cannot read 1"),
        ({"times": [DAYS[0], "2023-02-29"]}, "/times/1", "not on the calendar"),
        ({"times": ["2021-W52", "2021-W53"]}, "/times/1", "not on the calendar"),
        ({"times": ["0001", "0000"]}, "/times/1", "not on the calendar"),
        ({"times": ["2024-01", "2024-00"]}, "/times/1", "not on the calendar"),
        ({"times": [DAYS[0], "2024-04"]}, "/times/1", "Write all times alike"),
        ({"times": ["2024-03-01T01:00Z", "2024-03-01T02:00"]}, "/times/1", "no offset"),
        ({"times": ["2024-03-01T01:00:00", "2024-03-01T02:00:07"]}, "/times/1", "minutes"),
        (
            {"times": ["2024-01-01", "2024-01-08", "2024-01-16", "2024-01-22", "2024-01-29"]},
            "/times/2",
            "usual step is P1W",
        ),
        (
            {"times": ["2024-07-01", "2024-08-01", "2024-09-01", "2024-10-03", "2024-11-01"]},
            "/times/3",
            "out of step",
        ),
        ({"times": DAYS, "frequency": "P2D"}, "/times/1", "out of step"),
        ({"times": DAYS, "frequency": "P1M"}, "/times/1", "out of step"),
        ({"times": DAYS[:1]}, "/frequency", "does not tell"),
        ({"start": DAYS[0]}, "/frequency", "does not tell"),
        ({"start": "soon", "frequency": "P1D"}, "/start", "Cannot read"),
        ({"times": DAYS, "start": DAYS[0]}, "/start", "not both"),
        ({"times": DAYS, "values": [1]}, "/times", "3 times for 1 values"),
        ({"frequency": "daily"}, "/frequency", "ISO 8601 duration"),
        ({"frequency": "P0D"}, "/frequency", "at least one"),
        ({"frequency": "P1M1D"}, "/frequency", "not both"),
        ({"start": "9999-12-29", "frequency": "P1D"}, "", "year 9999"),
        ({"start": "2024", "frequency": "P9999Y"}, "", "year 9999"),
        ({"frequency": "P999999W999999DT999999H"}, "/frequency", "10,000 years"),
        ({"times": ["2024-01-01T00:00", "2024-01-01T00:01", "9024-01-01"]}, "/times", "max_values"),
    ],
)
def test_refusals_name_the_culprit(series, pointer, words):
    with pytest.raises(RefusalError) as refusal:
        prepare(**series)
    fault = refusal.value.faults[0]
    assert fault.pointer == "/series" + pointer
    assert words in fault.detail.encode().decode()


@pytest.mark.parametrize(
    ("frequency", "periods"),
    [
        ("PT30M", [48, 336]),
        ("PT1H", [24, 168]),
        ("P1D", [7, 365.25]),
        ("P1W", [365.25 / 7]),
        ("P1M", [12]),
        ("P3M", [4]),
        ("P1Y", []),
    ],
)
def test_a_frequency_suggests_seasons(frequency, periods):
    assert Frequency.parse(frequency).periods() == pytest.approx(periods)
    assert prepare(frequency=frequency).periods == pytest.approx(periods)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    start=st.datetimes(datetime(1800, 1, 1), datetime(2200, 1, 1), timezones=st.just(UTC)),
    minutes=st.sampled_from([1, 15, 60, 360]),
    later=st.dictionaries(st.integers(2, 40), st.sampled_from([-300, 0, 60, 330])),
    random=st.randoms(use_true_random=False),
)
def test_instants_land_in_their_slots_whatever_their_offsets(start, minutes, later, random):
    start = start.replace(microsecond=0)
    slots = [(0, 0), (1, 0), *later.items()]
    random.shuffle(slots)
    instants = [
        (start + timedelta(minutes=slot * minutes)).astimezone(timezone(timedelta(minutes=offset)))
        for slot, offset in slots
    ]
    values = [slot for slot, _ in slots]
    series = prepare(values=values, times=[instant.isoformat() for instant in instants])
    assert [series.values[slot] for slot in values] == values
    labels = [datetime.fromisoformat(text) for text in series.times(0, len(series.values))]
    assert [labels[slot] for slot in values] == instants


@pytest.mark.parametrize(
    ("timeline", "following"),
    [
        (("date", "P1M", 648, 30 * 86_400, [[0, 0, 0]]), ["2024-03-31", "2024-04-30"]),
        (
            ("zoned", "PT1H", 1_711_843_200, 0, [[0, 3600, 3600], [1, 7200, 7200]]),
            ["2024-03-31T04:00:00+02:00", "2024-03-31T05:00:00+02:00"],
        ),
    ],
)
def test_a_series_stored_by_release_1_is_read(timeline, following):
    names = ("style", "frequency", "origin", "phase", "clocks")
    stored = {"values": [1, None], "covariates": {"x": [1, 2, 3]}, "frequency": timeline[1]}
    stored["timeline"] = dict(zip(names, timeline, strict=True))
    stored["warnings"] = [{"code": "gaps_filled", "message": "Some are skipped."}]
    series = Prepared.from_json(stored)
    assert (series.values, next_two(series)) == ([1, None], following)
    assert (series.covered_steps, codes(series)) == (1, ["gaps_filled"])
