"""Series that share a factor."""

import json

import numpy as np
import pytest

from inar_engine.data.reading import read_series
from inar_engine.model.spec import ModelSpec
from inar_engine.selection import pooling
from inar_engine.selection.fitting import fit_sample
from tests.engine.cases import codes

AUTO = ModelSpec("auto")


def panel(seed, n_series=24, length=90):
    """Sparse series with one wandering mean between them; and that mean one step on."""
    draw = np.random.default_rng(seed)
    common = np.exp(
        np.sin(np.arange(length + 1) / 6 + seed) + draw.normal(0, 0.1, length + 1).cumsum()
    )
    due = draw.uniform(0.5, 2, (n_series, 1)) * common
    counts = draw.poisson(due[:, :-1])
    return [read_series(row, start="2023-01-02", frequency="P1W") for row in counts], due[:, -1]


def test_a_pool_does_not_depend_on_chunks_or_their_order():
    samples, _ = panel(0)
    samples[3] = read_series([1, None, 4, 2, 0, 3], start="2024-08-12", frequency="P1W")
    whole = pooling.summarise(samples).to_json()
    chunks = [pooling.summarise(samples[k::5]).to_json() for k in (3, 0, 4, 2, 1)]
    merged = pooling.merge(pooling.Pool.from_json(json.loads(json.dumps(each))) for each in chunks)
    assert merged.to_json() == whole
    assert len(whole) == 1


def test_pooled_means_are_nearer_the_truth():
    errors = np.zeros(2)
    for seed in range(4):
        samples, due = panel(seed)
        pool = pooling.summarise(samples)
        for sample, truth in zip(samples, due, strict=True):
            fits = pooling.fit_pooled(AUTO, sample, "cml", pool), fit_sample(AUTO, sample, "cml")
            errors += [np.log(fit.forecast()[0].mean / truth) ** 2 for fit in fits]
    assert errors[0] < 0.6 * errors[1]


def test_a_pooled_fit_says_so_and_keeps_the_series_own_model():
    samples, _ = panel(0)
    fit = pooling.fit_pooled(AUTO, samples[0], "cml", pooling.summarise(samples))
    assert "pooled with 23 other series" in fit.selection.reason
    assert fit.estimates()["pool_loading"].lower > 0.3
    assert fit.fitted_model == fit_sample(AUTO, samples[0], "cml").fitted_model
    assert fit.forecast(3, totals=True)[2].total.mean > 0


@pytest.mark.parametrize(
    ("spec", "n_series", "length"), [(AUTO, 3, 90), (ModelSpec("p-inar"), 24, 90), (AUTO, 24, 80)]
)
def test_a_series_that_cannot_be_pooled_gets_its_own_fit_and_a_warning(spec, n_series, length):
    samples, _ = panel(0, n_series)
    samples[0] = samples[0].head(length)
    fit = pooling.fit_pooled(spec, samples[0], "cml", pooling.summarise(samples))
    assert "not_pooled" in codes(fit)
    assert fit.parameters == fit_sample(spec, samples[0], "cml").parameters
