"""Requests are read strictly, and each fault is named at its pointer."""

import math

import pytest

from tests.samples import POISSON, B
from worker.kinds import KINDS
from worker.limits import Limits
from worker.schemas.base import RefusalError
from worker.schemas.faults import validate

SCENARIO = {"model": POISSON, "length": 30}


def plan(kind, body, **limits):
    return KINDS[kind].plan(validate(KINDS[kind].request, body), Limits(**limits))


def faults(kind, body, **limits):
    with pytest.raises(RefusalError) as refusal:
        plan(kind, body, **limits)
    return {fault.pointer: fault.detail for fault in refusal.value.faults}


@pytest.mark.parametrize("bad", [-1, 2.5, True, False, "3", "", [], {}, math.nan, math.inf])
def test_what_is_not_a_count(bad):
    assert list(faults("fit", {"series": [*B, bad]})) == ["/series/24"]
    assert list(faults("fit", {"series": {"values": [bad, *B]}})) == ["/series/values/0"]


def test_whole_floats_are_counts_and_null_is_missing():
    shared = plan("fit", {"series": [3.0, None, *B], "horizon": 2.0}).shared
    assert shared["series"]["values"] == [3, None, *B]
    assert type(shared["series"]["values"][0]) is int
    assert shared["options"]["horizon"] == 2


def test_faults_are_few_and_short_however_many_and_long_the_mistakes():
    found = faults("fit", {"series": ["x" * 10_000] * 100_000})
    assert list(found) == [f"/series/{index}" for index in range(20)]
    assert max(map(len, found.values())) < 120
    crowd = faults("fit", {"series": B} | {f"field{index}": 0 for index in range(100_000)})
    assert "The only fields here" in crowd[""]


@pytest.mark.parametrize(
    ("kind", "body", "pointer", "words"),
    [
        ("fit", [], "", "JSON object"),
        ("fit", {}, "/series", "required"),
        ("fit", {"series": "1,2,3"}, "/series", "list of counts"),
        ("fit", {"series": B, "a/b": 1}, "/a~1b", "no such field"),
        ("fit", {"series": B, "horizon": True}, "/horizon", "integer"),
        ("fit", {"series": B, "horizon": "3"}, "/horizon", "integer"),
        ("fit", {"series": B, "label": "a b"}, "/label", "letters"),
        ("fit", {"series": B, "include": ["all"]}, "/include/0", "'pmf'"),
        ("fit", {"series": B, "model": 3}, "/model", "a name"),
        ("fit", {"series": B, "model": "arima"}, "/model", "unknown model"),
        ("fit", {"series": B, "model": {"lags": [0]}}, "/model/lags/0", "1"),
        ("fit", {"series": B, "model": POISSON | {"fixed": {"rho": 2}}}, "/model/fixed/rho", "rho"),
        ("fit", {"series": {"values": B, "covariates": {"x": [1]}}}, "/series/covariates/x", "24"),
        ("comparison", {"series": B, "models": ["p-inar", "arima"]}, "/models/1", "unknown model"),
        ("batch", {"series": []}, "/series", "one or more"),
        ("batch", {"series": [{"values": B}]}, "/series/0", '"id"'),
        ("batch", {"series": [{"id": True}]}, "/series/0", "An id is"),
        ("batch", {"series": [{"id": 1}, {"id": "1"}]}, "/series/1", "duplicate"),
        (
            "batch",
            {"series": [{"id": 1, "values": B}], "model": "arima"},
            "/model",
            "unknown model",
        ),
        (
            "batch",
            {
                "series": [{"id": 1, "values": B}],
                "model": {"name": "p-inar", "lags": [1, 2]},
                "method": "ml",
            },
            "/method",
            "ml",
        ),
        ("backtest", {"series": B, "horizon": 6, "windows": 4}, "/series", "hold out 24 of"),
        ("backtest", {"series": [1, 2.5]}, "/series/1", "count"),
        ("simulation", {"model": "p-inar", "length": 5}, "/model", "rho"),
        ("study", {"scenarios": [SCENARIO | {"model": "p-inar"}]}, "/scenarios/0/model", "rho"),
        ("study", {"scenarios": [SCENARIO, SCENARIO | {"length": 2}]}, "/scenarios/1/length", "5"),
        (
            "study",
            {"scenarios": [SCENARIO], "estimators": [{}, {"model": "arima"}]},
            "/estimators/1/model",
            "unknown model",
        ),
        ("properties", {"model": POISSON, "thinning": "binomial"}, "", "either model"),
        ("properties", {}, "", "either model"),
    ],
)
def test_a_fault_is_named_at_its_pointer(kind, body, pointer, words):
    ((found, detail),) = faults(kind, body).items()
    assert found == pointer or (pointer.count("model") and found.startswith(pointer + "/"))
    assert words in detail


def with_covariates(count):
    columns = {f"x{k}": [(t * (k + 2)) % 7 for t in range(len(B) + 1)] for k in range(count)}
    return {"series": {"values": B, "covariates": columns}, "model": "p-inar"}


def panel(count):
    return {"series": [{"id": index, "values": B} for index in range(count)]}


@pytest.mark.parametrize(
    ("limit", "value", "kind", "body"),
    [
        ("max_values", 20, "fit", lambda n: {"series": B[:n]}),
        ("max_values", 20, "simulation", lambda n: {"model": POISSON, "length": n}),
        ("max_values", 20, "study", lambda n: {"scenarios": [SCENARIO | {"length": n}]}),
        ("max_count", 9, "fit", lambda n: {"series": [*B, n]}),
        ("max_count", 9, "properties", lambda n: {"model": POISSON, "up_to": n}),
        ("max_horizon", 3, "fit", lambda n: {"series": B, "horizon": n}),
        ("max_horizon", 3, "batch", lambda n: panel(1) | {"horizon": n}),
        ("max_horizon", 3, "backtest", lambda n: {"series": B, "horizon": n}),
        ("max_lags", 2, "fit", lambda n: {"series": B, "model": {"lags": [1, 2, 3][:n]}}),
        ("max_lag", 4, "fit", lambda n: {"series": B, "model": {"lags": [n]}}),
        ("max_covariates", 2, "fit", with_covariates),
        ("max_series", 3, "batch", panel),
        ("max_series", 3, "backtest", panel),
        ("max_draws", 6, "simulation", lambda n: {"model": POISSON, "length": 1, "paths": n}),
        ("max_study_fits", 7, "study", lambda n: {"scenarios": [SCENARIO], "replications": n}),
    ],
)
def test_a_limit_admits_its_value_and_refuses_the_next_by_name(limit, value, kind, body):
    assert plan(kind, body(value), **{limit: value}).chunks
    (detail,) = faults(kind, body(value + 1), **{limit: value}).values()
    assert f"{value + 1}, over the limit of {value} ({limit})" in detail


def test_work_that_cannot_be_split_has_its_own_limit():
    assert "max_fit_seconds" in faults("fit", {"series": B}, max_fit_seconds=1e-9)[""]


def test_a_plan_keeps_no_setting_but_the_limits():
    class WithSecret(Limits):
        key: str = "secret"

    shared = KINDS["batch"].plan(validate(KINDS["batch"].request, panel(1)), WithSecret()).shared
    assert "secret" not in str(shared)
