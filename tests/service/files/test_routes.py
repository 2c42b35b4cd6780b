"""Files through the running service."""

import gzip

import pytest

from tests.service.files.test_containers import damaged
from tests.service.files.writers import days, table, workbook
from tests.stack import ended, problem

COUNTS = [2, 1, 3, 0, 2, 4, 3, 1, 0, 1, 2, 5, 3, 2, 1, 0, 0, 2, 3, 1, 4, 2, 1, 3]
MONTHS = [f"{2023 + n // 12}-{n % 12 + 1:02}" for n in range(len(COUNTS))]
FILE = "month,sales\n" + "".join(f"{m},{x}\n" for m, x in zip(MONTHS, COUNTS, strict=True))
WIDE = "month,a,b\n" + "".join(f"{m},{x},{2 * x}\n" for m, x in zip(MONTHS, COUNTS, strict=True))
PROMO = [0, 0, 1, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0, 1, 0]
WITH_FUTURE = "y,promo\n" + "".join(
    f"{x},{p}\n" for x, p in zip([*COUNTS, "", ""], PROMO, strict=True)
)


def result_of(client, route, **request):
    reply = client.post(f"/v1/{route}", **request)
    assert reply.status_code in (200, 202), reply.text
    return ended(client, reply.json()["id"])["result"]


@pytest.mark.parametrize(
    "sent",
    [
        {"content": FILE},
        {"content": FILE, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"content": FILE.encode("utf-16"), "headers": {"Content-Type": "text/csv"}},
        {"content": FILE, "headers": {"Content-Type": "application/vnd.ms-excel"}},
        {"files": {"file": ("sales.csv", FILE)}},
    ],
    ids=["no type", "curl", "utf-16", "windows", "upload"],
)
def test_a_file_gives_what_its_json_gives(client, sent):
    options = {"model": "nb-inar", "horizon": 3, "quantiles": [0.1, 0.9]}
    twin = result_of(client, "fits", json=options | {"series": {"values": COUNTS, "times": MONTHS}})
    found = result_of(client, "fits", params=options, **sent)
    assert found.pop("file")["value_columns"] == ["sales"]
    assert twin.pop("file") is None
    assert found == twin


def test_json_with_curls_content_type_is_still_json(client):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    assert result_of(client, "fits", content=f' {{"series": {COUNTS}}}', headers=headers)["n"] == 24


@pytest.mark.parametrize(
    "query",
    [
        'model={"name":"p-inar","lags":[1,2],"fixed":{"rho_1":0.2}}',
        'model=p-inar&lags=1,2&fixed={"rho_1":0.2}',
    ],
)
def test_a_model_with_options(client, query):
    result = result_of(client, f"fits?{query}", content=FILE)
    assert result["model"]["lags"] == [1, 2]
    assert result["parameters"]["rho_1"]["fixed"]


def test_options_may_be_fields_of_the_form(client):
    result = result_of(client, "fits", files={"file": ("a.csv", WIDE)}, data={"value": "b"})
    assert result["residuals"]["observed"] == [2 * x for x in COUNTS]


def test_the_other_kinds(client):
    ranking = result_of(client, "comparisons?models=p-inar,nb-inar", content=FILE)["ranking"]
    assert {entry["model"]["name"] for entry in ranking} == {"p-inar", "nb-inar"}
    assert result_of(client, "batches", content=WIDE)["n_succeeded"] == 2
    assert result_of(client, "backtests?windows=2", content=WIDE)["n_succeeded"] == 2
    assert result_of(client, "backtests?windows=2", content=FILE)["n_succeeded"] == 1


def test_future_rows_set_the_horizon_or_are_left_out(client):
    query = "covariates=promo&model=p-inar"
    twin = {"series": {"values": COUNTS, "covariates": {"promo": PROMO}}, "model": "p-inar"}
    expected = result_of(client, "fits", json=twin | {"horizon": 2})["forecast"]
    assert result_of(client, f"fits?{query}", content=WITH_FUTURE)["forecast"] == expected
    assert len(result_of(client, f"fits?{query}&horizon=1", content=WITH_FUTURE)["forecast"]) == 1
    assert result_of(client, f"backtests?{query}", content=WITH_FUTURE)["n_succeeded"] == 1
    reply = client.post(f"/v1/fits?{query}&horizon=3", content=WITH_FUTURE)
    assert "2 future values of 'promo'" in problem(reply, 422)["detail"]
    result = result_of(client, f"fits?{query}", content=WITH_FUTURE.removesuffix(",1\n,0\n"))
    assert result["forecast"] == []
    assert "Nothing is forecast" in str(result["warnings"])


def test_a_bad_cell_fails_only_its_own_series(client):
    result = result_of(client, "batches", content=WIDE.replace("2023-02,1,", "2023-02,oops,"))
    assert (result["n_succeeded"], result["n_failed"]) == (1, 1)
    assert "Line 3, column 'a'" in result["file"]["notes"][0]


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ("horizen=3", "/horizen"),
        ("horizon=soon", "/horizon"),
        ("horizon=1&horizon=2", "/horizon"),
        ("quantiles=90", "/quantiles/0"),
        ("decimal=dot", "/decimal"),
        ("encoding=rot13", "/encoding"),
        ("value=profit", "/value"),
        ("model=" + "{" * 50, "/model"),
    ],
)
def test_a_bad_option_is_named(client, query, pointer):
    reply = client.post(f"/v1/fits?{query}", content=FILE)
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["pointer"].startswith(pointer)


def test_a_file_that_curl_d_put_on_one_line_is_told_the_cause(client):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    reply = client.post("/v1/fits", content=FILE.replace("\n", ""), headers=headers)
    assert "--data-binary" in problem(reply, 422)["detail"]
    assert result_of(client, "fits", content=",".join(map(str, COUNTS)), headers=headers)["n"] == 24


@pytest.mark.parametrize("route", ["comparisons?models=p-inar", "batches", "backtests", "alerts"])
def test_every_route_takes_a_container(client, route):
    rows = [("month", "sales"), *zip(MONTHS, COUNTS, strict=True)]
    found = result_of(client, route, files={"file": ("sales.xlsx", workbook(Sales=rows))})
    assert found.pop("file")["sheet"] == "Sales"
    assert found | {"file": None} == result_of(client, route, content=FILE) | {"file": None}


def test_a_small_archive_that_swells_is_refused(client):
    reply = client.post("/v1/fits", content=gzip.compress(b"1\n" * 2**20) * 200)
    assert "max_body_bytes" in problem(reply, 422)["detail"]


@pytest.mark.slow
def test_mutated_containers_never_give_a_fault_of_ours(client):
    replies = [client.post("/v1/fits?model=p-inar", content=damaged(seed)) for seed in range(40)]
    assert {reply.status_code for reply in replies} <= {200, 202, 415, 422}


def test_a_fault_that_the_series_finds_is_named_by_its_line(client):
    file = "y,beds\n" + "".join(f"{x},{0 if n == 4 else 9}\n" for n, x in enumerate(COUNTS))
    refused = problem(client.post("/v1/fits?exposure=beds", content=file), 422)
    assert refused["errors"][0]["pointer"] == "/exposure"
    assert "Line 6, column 'beds'" in refused["detail"]


def test_holidays_are_a_country_or_dates(client):
    file = table("day,n", days("2024-12-01", 24), COUNTS)
    for holidays in ("DE-BY", "2024-12-06", "2024-12-06,2024-12-25"):
        assert result_of(client, f"fits?holidays={holidays}", content=file)["n"] == 24
    assert (
        problem(client.post("/v1/fits?holidays=Narnia", content=file), 422)["errors"][0]["pointer"]
        == "/holidays"
    )


def test_a_damaged_workbook_is_told_to_become_csv(client):
    reply = client.post("/v1/batches", files={"file": ("sales.xlsx", b"PK\x03\x04\x14\x00")})
    assert reply.status_code == 415
    assert "Save it as CSV" in reply.json()["detail"]


@pytest.mark.parametrize("boundary", ["; boundary=x", ""])
def test_half_an_upload_is_not_a_shorter_series(client, boundary):
    body = f'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n{FILE}'
    headers = {"Content-Type": f"multipart/form-data{boundary}"}
    reply = client.post("/v1/fits", content=body, headers=headers)
    assert reply.status_code == 422
    assert "cut short" in reply.json()["detail"]
