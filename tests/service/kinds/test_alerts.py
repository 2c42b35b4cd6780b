"""The alerts job, through the real service."""

import numpy as np

import inar_engine.evaluation.alerts as engine

COLUMNS = ["id", "time", "observed", "expected", "lower", "upper", "tail_probability", "alert"]
WEEKLY = {"start": "2022-01-03", "frequency": "P1W"}


def usual(seed, length=60):
    return np.random.default_rng(seed).poisson(20, length).tolist()


def test_one_series_gets_the_librarys_numbers(jobs):
    values = [*usual(1), 21, 70]
    job = jobs.run("alerts", series={"values": values, **WEEKLY}, last=2)
    assert (job["result"]["n_alerts"], job["result"]["n_judged"]) == (1, 2)
    rows = jobs.table(job, "alerts")
    assert list(rows[0]) == COLUMNS
    assert [(row["time"], row["alert"]) for row in rows] == [
        ("2023-02-27", False),
        ("2023-03-06", True),
    ]
    own = engine.alerts(values, last=2, **WEEKLY).values
    assert [row["tail_probability"] for row in rows] == [each.tail_probability for each in own]


def test_each_series_of_a_list_is_judged_or_fails_alone(jobs):
    series = [
        {"id": "calm", "values": [*usual(2), 19]},
        {"id": "surge", "values": [*usual(3), 60]},
        {"id": "stopped", "values": [*usual(4), 0]},
        {"id": "new", "values": [4, 5]},
    ]
    job = jobs.run("alerts", series=series, direction="both")
    result = job["result"]
    assert (result["n_alerts"], result["n_succeeded"], result["n_failed"]) == (2, 3, 1)
    assert [row["id"] for row in jobs.table(job, "alerts")] == ["calm", "surge", "stopped"]
    assert [row["id"] for row in jobs.table(job, "raised")] == ["surge", "stopped"]
    (error,) = jobs.table(job, "errors")
    assert error["id"] == "new"
    assert "send more history" in error["detail"]


def test_a_rise_too_small_for_any_one_series_shows_in_their_sum(jobs):
    series = [{"id": k, "values": [*usual(k), 28], **WEEKLY} for k in range(12)]
    job = jobs.run("alerts", series=series, sum_id="all")
    assert [(row["id"], row["observed"]) for row in jobs.table(job, "raised")] == [("all", 336)]


def test_a_file_takes_the_options_in_its_query(client):
    days = np.datetime64("2024-01-01") + np.arange(61)
    lines = [
        f"{ward},{day},{count}"
        for ward, values in (("east", [*usual(5), 0]), ("west", [*usual(6), 90]))
        for day, count in zip(days, values, strict=True)
    ]
    reply = client.post(
        "/v1/alerts",
        params={"direction": "low", "alpha": 0.001},
        content="\n".join(["id,date,count", *lines]),
        headers={"Content-Type": "text/csv", "Prefer": "wait=60"},
        timeout=70,
    )
    assert reply.status_code == 200, reply.text
    rows = client.get(f"/v1/jobs/{reply.json()['id']}/tables/alerts").json()
    assert [(row["id"], row["alert"]) for row in rows] == [("east", True), ("west", False)]


def test_what_cannot_be_judged_is_refused_at_once(jobs):
    assert "lower last" in jobs.refusal("alerts", series=usual(7), last=59)["/series"]
    assert "/alpha" in jobs.refusal("alerts", series=usual(7), alpha=0.995)
    assert "/sum_id" in jobs.refusal("alerts", series=usual(7), sum_id="all")
    assert "/model" in jobs.refusal("alerts", series=usual(7), model="farrington")
