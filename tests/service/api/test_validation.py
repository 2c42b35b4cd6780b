"""Bodies that cannot be read, and each limit just under and just over."""

import json
from http.client import HTTPConnection

import pytest

from tests.samples import POISSON, B
from tests.stack import PROBED_SETTINGS, problem


def fit(series=B, **options):
    return "fits", {"series": series, "model": "p-inar", **options}


def dated(skipped):
    days = [*range(1, 11), 11 + skipped]
    return {"id": "a", "values": B[:11], "times": [f"2024-03-{day:02}" for day in days]}


def covariates(number):
    return {f"x{k}": [(n * (k + 2)) % 5 for n in range(25)] for k in range(number)}


REQUESTS = {
    "max_values": lambda n: fit((B * 3)[:n]),
    "max_count": lambda n: fit([*B, n]),
    "max_horizon": lambda n: fit(horizon=n),
    "max_lags": lambda n: fit(model={"name": "p-inar", "lags": [1, 2, 3][:n]}),
    "max_lag": lambda n: fit(model={"name": "p-inar", "lags": [n]}),
    "max_covariates": lambda n: fit({"values": B, "covariates": covariates(n)}),
    "max_series": lambda n: ("batches", fit([{"id": k, "values": B} for k in range(n)])[1]),
    "max_draws": lambda n: ("simulations", {"model": POISSON, "length": n}),
    "max_study_fits": lambda n: (
        "studies",
        {"scenarios": [{"model": POISSON, "length": 30}], "replications": n},
    ),
    "max_job_seconds": lambda n: ("probes", {"estimate": n}),
    "max_result_bytes": lambda n: ("probes", {"result_bytes": n}),
}


def names_limit(detail, name):
    return f"({name})" in detail and f"limit of {PROBED_SETTINGS[name]:,}" in detail


@pytest.mark.parametrize("name", REQUESTS)
def test_a_request_is_served_at_a_limit_and_refused_by_name_past_it(probed, name):
    def post(size):
        route, body = REQUESTS[name](size)
        return probed.client.post(f"/v1/{route}", json=body)

    assert post(PROBED_SETTINGS[name]).status_code == 200
    refusal = problem(post(PROBED_SETTINGS[name] + 1), 422)
    assert names_limit(refusal["detail"], name)
    assert refusal["job_id"] is None


def test_too_many_skipped_times_fail_one_series_of_a_batch(probed):
    series = [dated(4), dated(5) | {"id": "b"}]
    job = probed.client.post("/v1/batches", json=fit(series)[1]).json()
    under, over = probed.client.get(f"/v1/jobs/{job['id']}/items").json()["items"]
    assert under["error"] is None
    assert names_limit(over["error"]["detail"], "max_skipped_times")


def test_nesting_is_limited_and_brackets_in_text_do_not_count(probed):
    def refusal(depth):
        body = '{"chunks":' + "[" * (depth - 1) + "]" * (depth - 1) + "}"
        return problem(probed.client.post("/v1/probes", content=body), 422)["detail"]

    assert "max_nesting" not in refusal(6)
    assert names_limit(refusal(7), "max_nesting")
    assert names_limit(refusal(50_000), "max_nesting")
    assert probed.client.post("/v1/probes", json={"padding": '\\"[' * 99}).status_code == 200


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_is_served_at_its_limit_and_refused_past_it(probed, chunked):
    def post(size):
        body = b'{"chunks": 2}'.ljust(size)
        pieces = (body[at : at + 9_999] for at in range(0, size, 9_999))
        return probed.client.post("/v1/probes", content=pieces if chunked else body)

    assert post(300_000).json()["result"] == {"squares": [0, 1]}
    assert names_limit(problem(post(300_001), 413)["detail"], "max_body_bytes")


@pytest.mark.parametrize(
    ("header", "sent"),
    [
        (("Content-Length", "1000000000000"), b""),
        (("Transfer-Encoding", "chunked"), b"ffffff\r\n" + b" " * 300_001),
    ],
    ids=["declared", "chunked"],
)
def test_a_large_body_is_refused_before_it_has_all_been_sent(probed, header, sent):
    connection = HTTPConnection(probed.url.removeprefix("http://"), timeout=30)
    connection.putrequest("POST", "/v1/fits")
    connection.putheader("Authorization", "Bearer first-key")
    connection.putheader(*header)
    connection.endheaders(sent)
    assert connection.getresponse().status == 413
    connection.close()


def test_a_large_body_is_refused_with_the_same_pointers_as_a_small_one(probed):
    body = json.dumps({"series": [1, -2, 2.5]})
    small, large = (probed.client.post("/v1/fits", content=body.ljust(n)) for n in (0, 200_000))
    assert problem(large, 422) == problem(small, 422)


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b'{"series": [1, 2', 400),
        (b'{"series": [1], "label": "\\ud800"}', 400),
        (b'{"series": [1], "label": "\xff"}', 400),
        (b'{"series": [' + b"9" * 5_000 + b"]}", 400),
        (b'{"series": [1, NaN, 1e999]}', 422),
        (b"[1, 2, 3]", 422),
        (b"null", 422),
    ],
    ids=range(8),
)
def test_unreadable_json_is_a_problem_with_a_pointer(client, body, status):
    reply = client.post("/v1/fits", content=body, headers={"Content-Type": "application/json"})
    assert problem(reply, status)["errors"]
    assert len(reply.content) < 2_000


def test_json_may_begin_with_a_byte_order_mark(client):
    assert client.post("/v1/fits", content=json.dumps(fit()[1]).encode("utf-8-sig")).is_success


def test_options_in_the_query_are_not_ignored_beside_json(client):
    assert "query" in problem(client.post("/v1/fits?horizon=3", json=fit()[1]), 422)["detail"]


def test_unknown_addresses_and_methods_are_problems(client):
    problem(client.get("/v1/nothing"), 404)
    reply = client.get("/v1/fits")
    problem(reply, 405)
    assert reply.headers["allow"] == "POST"
