"""What each kind's report draws. The jobs run in this process, as `inar fit` runs them."""

import re
from itertools import chain

import pytest
from matplotlib.figure import Figure

from service.pages.blocks import Chart, Gallery
from service.pages.contents import contents_of
from service.pages.report import render_report
from worker.kinds import KINDS
from worker.kinds.examples import COUNTS, MODEL
from worker.limits import Limits
from worker.schemas.faults import validate
from worker.serialization import decode, encode, encode_public

DATED = {"values": COUNTS, "start": "2024-01-01", "frequency": "P1D"}
# What release 1 did not store.
LATER_FIELDS = {"severity", "ids", "components", "forecasts", "minimum", "maximum"}
LATER_FIELDS |= {"lower_quartile", "upper_quartile"}


class Job:
    def __init__(self, kind, **body):
        self.kind = kind = KINDS[kind]
        plan = kind.plan(validate(kind.request, body), Limits())
        self.shared = decode(encode(kind.run_stages(plan)))
        outputs = [kind.run(self.shared, decode(encode(chunk))) for chunk in plan.chunks]
        self.items = decode(encode_public([*chain(*(output.items for output in outputs))]))
        self.result = decode(encode_public(kind.merge(self.shared, (o.part for o in outputs))))

    @property
    def contents(self):
        return contents_of(self.kind, self.result, self.shared, lambda: self.items, 10)

    @property
    def charts(self):
        blocks = (b.charts if isinstance(b, Gallery) else [b] for b in self.contents.blocks)
        return {chart.title: chart for chart in chain(*blocks) if isinstance(chart, Chart)}

    def drawn(self, title):
        axes = Figure(figsize=(10, 3)).add_subplot()
        self.charts[title].draw(axes)
        return axes

    def table(self, name):
        return list(self.kind.tables[name](self.result, self.items))


def test_a_batch_draws_its_first_series_and_those_with_warnings_before_them():
    series = [DATED | {"id": number} for number in range(14)] + [{"id": "flat", "values": [4] * 20}]
    job = Job("batch", series=series, model="p-inar", horizon=3)
    for item in job.items[:-1]:
        item["result"]["warnings"] = []
    assert list(job.charts) == ["flat", *map(str, range(11))]
    assert "Every value is 4" in job.charts["flat"].caption
    assert list(job.drawn("0").lines[0].get_ydata()) == COUNTS
    assert job.table("history")[1] == {"id": 0, "time": "2024-01-02", "observed": COUNTS[1]}


def test_a_backtest_draws_each_forecast_over_the_values_that_it_was_for():
    job = Job("backtest", series=DATED, model="p-inar", horizon=3, windows=2, step=2)
    rows = job.table("forecasts")
    assert [row["origin"] for row in rows] == ["2024-01-19"] * 3 + ["2024-01-21"] * 3
    assert [row["observed"] for row in rows] == COUNTS[19:22] + COUNTS[21:]
    assert (rows[0]["step"], rows[0]["time"]) == (1, "2024-01-20")
    patches = job.drawn("Forecasts and what happened").patches
    means = {p.get_data().edges[0]: p.get_data().values for p in patches if p.get_label() == "Mean"}
    assert [*means[18.5], *means[20.5]] == [row["mean"] for row in rows]
    assert len(job.drawn("Loss by step").lines[0].get_ydata()) == 3
    assert not Job("backtest", series=DATED, model="p-inar", include=[]).table("forecasts")


def test_a_ranking_is_drawn_best_first():
    job = Job("comparison", series=COUNTS, models=["p-inar", "nb-inar"])
    labels = [label.get_text() for label in job.drawn("How the models rank").get_yticklabels()]
    assert labels == [f"{row['rank']}. {row['model']}" for row in job.table("ranking")]


def test_a_study_has_box_plots_and_error_against_length():
    scenarios = [{"model": MODEL, "length": length} for length in (40, 160)]
    job = Job("study", scenarios=scenarios, replications=20)
    accuracies = [row["parameters"]["rho"] for row in job.result["rows"]]
    boxes = job.drawn("Estimates of rho").patches
    assert [box.get_y() for box in boxes] == [each["lower_quartile"] for each in accuracies]
    errors = job.drawn("rho").lines[0].get_ydata()
    assert list(errors**2) == pytest.approx([each["mse"] for each in accuracies])
    others = Job("study", scenarios=scenarios[:1], estimators=[{"model": "p-inar"}], replications=5)
    assert list(others.drawn("KL").lines[0].get_ydata()) == [others.result["rows"][0]["kl"]["mean"]]


def test_an_alert_is_marked_and_its_series_comes_first():
    series = [{"id": "calm", "values": COUNTS}, {"id": "loud", "values": [*COUNTS, 60]}]
    job = Job("alerts", series=series)
    assert next(iter(job.charts)) == "loud"
    [mark] = (line for line in job.drawn("loud").lines if line.get_label() == "Alert")
    assert mark.get_xydata().tolist() == [[24, 60]]


def test_a_fit_shows_its_level_trend_and_season_and_sorts_its_warnings():
    values = [None, *((10 + day // 4) * (1 + (day % 7 > 4)) + day % 3 for day in range(1, 140))]
    series = DATED | {"values": values}
    job = Job("fit", series=series, model={"name": "dynamic", "season": 7, "trend": True})
    assert {"Level", "Trend", "Season of 7 steps"} <= job.charts.keys()
    axes = job.drawn("Season of 7 steps")
    days = (label.get_text() for label in axes.get_xticklabels())
    factors = dict(zip(days, axes.lines[-1].get_ydata(), strict=True))
    assert factors["Sat"] / factors["Fri"] == pytest.approx(2, rel=0.15)

    said = [("gaps_filled", "info"), ("not_converged", "warning"), ("outliers", "warning")]
    job.result["warnings"] = [{"code": c, "message": c, "severity": s} for c, s in said]
    assert job.contents.warnings == ["not_converged", "outliers"]
    assert job.contents.notes == ["gaps_filled"]


def as_in_release_1(value):
    if isinstance(value, list):
        return list(map(as_in_release_1, value))
    if not isinstance(value, dict):
        return value
    later = LATER_FIELDS | (set() if "step" in value and "n" in value else {"history"})
    return {name: as_in_release_1(part) for name, part in value.items() if name not in later}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "change", "says"),
    [
        ("fit", {"series": DATED, "model": {"name": "p-inar", "season": 7}}, "Season of 7 steps"),
        ("batch", {"series": [{"id": 1, "values": [4] * 9}]}, "Before you rely on this"),
        ("backtest", {}, "Loss by step"),
        ("backtest", {"series": [{"id": 1, "values": COUNTS}]}, "Loss by step"),
        ("study", {"replications": 5}, "Estimates of rho"),
    ],
)
def test_a_result_without_the_later_fields_has_its_report_and_tables(kind, change, says):
    job = Job(kind, **KINDS[kind].example | change)
    job.result, job.items = as_in_release_1([job.result, job.items])
    job.shared.pop("include", None)
    page = render_report(job.kind, job.result, job.shared, lambda: job.items, label=None, origin="")
    assert says in page.html
    assert not re.search(r">(None|nan)<", page.html)
    tables = {name: job.table(name) for name in job.kind.tables}
    assert all(row["severity"] in ("info", "warning") for row in tables.get("warnings", ()))
    if kind == "fit":
        assert [row["observed"] for row in tables["history"]] == COUNTS
