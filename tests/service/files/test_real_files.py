"""Files as others published them."""

import csv

import pytest

from tests.service.files.reader import one, read, refused
from tests.shared_data import SHARED, real_series, shared_file
from worker.limits import Limits
from worker.schemas.series import Series


def export(name):
    return shared_file(f"data/exports/{name}.csv").read_bytes()


@pytest.mark.parametrize(
    ("name", "query", "length", "total", "first", "frequency"),
    [
        ("cdc_weekly_covid_deaths", "", 275, 1_226_565, "2020-01-11", "P1W"),
        ("montreal_bikes_2012", "value=Berri 1", 310, 925_365, "2012-01-01", "P1D"),
        ("nyc_brooklyn_bridge_bikes", "value=Brooklyn Bridge", 214, 573_529, None, None),
        (
            "rki_covid_deaths_by_state",
            "value=Todesfaelle&select=Bremen",
            336,
            1108,
            "2020-W11",
            "P1W",
        ),
    ],
)
def test_exports(name, query, length, total, first, frequency):
    prepared = Series(**one(export(name), query)).prepare(Limits())
    assert (len(prepared.values), sum(prepared.values)) == (length, total)
    assert (prepared.times(0, 1) or [None])[0] == first
    assert prepared.frequency == frequency


def test_exports_with_several_measures_ask_which():
    assert refused(export("montreal_bikes_2012")).pointer == "/value"
    assert "Todesfaelle_gesamt" in refused(export("rki_covid_deaths_by_state"), many=True).detail


def test_a_western_code_page_keeps_its_accents():
    reading = read(export("montreal_bikes_2012"), many=True)
    assert len(reading.series) == 7
    assert "Côte-Sainte-Catherine" in reading.series


def test_every_series():
    shared_file("data/series")
    for path in (SHARED / "data/series").glob("*.csv"):
        prepared = Series(**one(path.read_bytes())).prepare(Limits())
        assert prepared.values == real_series(path.stem), path.name
        assert not read(path.read_bytes()).warnings, path.name


@pytest.mark.parametrize(
    ("name", "n_series", "length"),
    [("carparts", 2674, 51), ("hospital", 767, 84), ("m5", 280, 1913), ("burglary", 36, 144)],
)
def test_panels(name, n_series, length):
    path = shared_file(f"data/panels/{name}.csv")
    series = read(path.read_bytes(), many=True).series
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    cells = (cell for row in rows for cell in row[2 if header[0] == "series" else 1 :])
    assert len(series) == n_series
    assert {(len(each["values"]), len(each["times"])) for each in series.values()} == {
        (length, length)
    }
    found = sum(value or 0 for each in series.values() for value in each["values"])
    assert found == sum(int(cell) for cell in cells if cell.isdigit())
