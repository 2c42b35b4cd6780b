"""The library's names, its numbers and the models that callers kept are as they were at 845e15a."""

import json
import pickle
from pathlib import Path

import pytest

from inar_engine.data.reading import SeriesFields
from tests.release_1 import record

RECORDED = json.loads((Path(__file__).parent / "recorded.json").read_text())
NAMED = [entry for entry in RECORDED["fits"] if entry["case"]["model"] != "auto"]


def label(entry):
    return json.dumps(entry["case"])


def assert_holds(new, old, tolerance=1e-6):
    """All of `old` is in `new`, which may have further keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value, tolerance)
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item, tolerance)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=tolerance)
    else:
        assert new == old


@pytest.mark.parametrize(("name", "old"), RECORDED["surface"].items())
def test_a_public_name_keeps_its_parameters_and_attributes(name, old):
    new = record.surface()[name]
    assert set(old) <= {*new, *(SeriesFields.__annotations__ if "fields" in new else ())}
    if name not in ("Process", "Forecast"):  # those list no fields in order
        assert new[: len(old[:2])] == old[:2]


@pytest.mark.parametrize("entry", NAMED, ids=label)
def test_a_named_model_gives_the_same_numbers(entry):
    fit = record.fitted(entry["case"])
    assert_holds(record.estimates(fit), entry["estimates"])
    # Release 1 took its curvature from differences, which are good to about five digits.
    assert_holds(fit.std_errors, entry["std_errors"], 2e-5)
    assert record.forecast(pickle.loads(pickle.dumps(fit))) == record.forecast(fit)


@pytest.mark.parametrize("entry", RECORDED["fits"], ids=label)
def test_a_kept_model_scores_forecasts_and_draws_as_it_did(entry):
    assert_holds(record.reused(entry["case"], entry["fitted_model"]), entry["reused"], 1e-9)
