"""A study's figures against the same fits made one by one, and divergences against formulas."""

import math

import numpy as np
import pytest
from scipy import stats

from inar_engine import ModelSpec, fit, process
from inar_engine.evaluation.study import design as studies
from inar_engine.evaluation.study import replication
from inar_engine.evaluation.study.design import Estimator, Scenario, Study
from inar_engine.evaluation.study.divergence import Divergence


def spec(name, **fixed):
    return ModelSpec.parse({"name": name, "fixed": fixed})


def known(name, **fixed):
    return process(spec(name, rho=0.5, **fixed))


def draws(model, length, count):
    return [process(model).simulate(length, seed=(0, 0, k))[0] for k in range(count)]


def run(model, length, count, *estimators):
    scenarios = [Scenario(model, length)]
    return Study(scenarios=scenarios, estimators=estimators, replications=count).run()


@pytest.mark.parametrize(("true", "fitted"), [(0.01, 2), (5, 6), (50, 20), (20_000, 20_100)])
def test_the_divergence_between_poisson_margins(true, fitted):
    found = Divergence(known("p-inar", mean=true).margin)(known("p-inar", mean=fitted))
    assert found == pytest.approx(true * math.log(true / fitted) + fitted - true, rel=1e-8)


def test_the_divergence_covers_a_long_tail():
    truth = known("nb-inar", mean=5, dispersion=200)
    counts = np.arange(20_000)
    log_p = stats.nbinom.logpmf(counts, 5 / 199, 1 / 200)
    expected = np.exp(log_p) @ (log_p - stats.poisson.logpmf(counts, 5))
    assert Divergence(truth.margin)(known("p-inar", mean=5)) == pytest.approx(expected, rel=1e-7)


def test_the_divergence_is_infinite_only_where_real_mass_is_impossible():
    narrow = Divergence(known("b-inar", mean=5, size=10).margin)(known("b-inar", mean=5, size=8))
    assert narrow == math.inf
    wide = Divergence(known("b-inar", mean=50, size=100).margin)(known("b-inar", mean=50, size=90))
    assert 0 < wide < 0.01


def test_a_heavy_tail_is_pooled():
    truth = known("stable-inar", burst=0, scale=2, exponent=0.6)
    assert Divergence(truth.margin)(truth) == pytest.approx(0, abs=1e-12)
    assert Divergence(truth.margin)(known("stable-inar", burst=0, scale=2, exponent=0.7)) > 1e-3


def test_a_row_summarises_the_fits_made_one_by_one():
    model = spec("nb-inar", rho=0.2, mean=4, dispersion=1.3)
    own, rival = run(model, 40, 60, Estimator(), Estimator(model=spec("p-inar")))
    fits = [fit(series, "nb-inar") for series in draws(model, 40, 60)]
    poisson = [fit(series, "p-inar") for series in draws(model, 40, 60)]

    rho = np.array([each.parameters["rho"] for each in fits])
    intervals = [e for each in fits if (e := each.estimates()["rho"]).lower is not None]
    found = own.parameters["rho"]
    assert (found.true, found.n, found.n_intervals) == (0.2, 60, len(intervals))
    assert (found.mean, found.median, found.bias, found.mse, found.mc_error) == pytest.approx(
        (rho.mean(), np.median(rho), rho.mean() - 0.2, np.mean((rho - 0.2) ** 2), stats.sem(rho))
    )
    assert found.coverage == pytest.approx(np.mean([e.lower <= 0.2 <= e.upper for e in intervals]))

    on_edge = sum(any(e.at_boundary for e in each.estimates().values()) for each in fits)
    assert 0 < own.n_at_boundary == on_edge
    assert 0 < own.derived["theta"].n == sum(e.parameters["dispersion"] > 1 for e in fits) < 60
    assert own.selected == np.mean([a.aic <= b.aic for a, b in zip(fits, poisson, strict=True)])

    kl = [Divergence(process(model).margin)(each.process) for each in poisson]
    assert (rival.kl.mean, rival.kl.sd) == pytest.approx((np.mean(kl), np.std(kl, ddof=1)))
    assert rival.parameters is rival.derived is None


def test_infinite_divergences_are_counted_apart():
    (row,) = run(spec("b-inar", rho=0.5, mean=5, size=10), 30, 40, Estimator())
    assert 0 < row.kl.n_infinite == 40 - row.kl.n < 40
    assert row.kl.mean < 1


def test_failed_fits_are_counted_with_their_reason():
    (row,) = run(spec("p-inar", rho=0.5, mean=3), 3, 5, Estimator())
    assert (row.n_succeeded, row.n_failed, row.kl, row.selected) == (0, 5, None, None)
    assert "5" in row.first_failure
    assert row.parameters["rho"].mean is None


def test_more_lags_do_not_win_by_scoring_fewer_values():
    longer = Estimator(model=ModelSpec("p-inar", lags=(1, 6)))
    true, other = run(spec("p-inar", rho=0.5, mean=3), 100, 40, Estimator(), longer)
    assert true.selected > 0.7
    assert other.parameters is None


def test_a_huge_study_keeps_a_bounded_sample_for_medians(monkeypatch):
    monkeypatch.setattr(studies, "_KEPT_FITS", 5)
    model = spec("p-inar", rho=0.5, mean=3)
    study = Study(scenarios=[Scenario(model, 30)], estimators=[Estimator()], replications=12)
    blocks = [study.replicate(0, range(first, first + 4)) for first in (0, 4, 8)]
    assert [len(tally.sample) for (tally,) in blocks] == [4, 1, 0]
    means = [fit(series, "p-inar").parameters["mean"] for series in draws(model, 30, 12)]
    (row,) = study.rows(0, blocks)
    assert row.parameters["mean"].median == np.median(means[:5])
    assert row.parameters["mean"].mean == pytest.approx(np.mean(means))


def test_quartiles_and_single_estimates_are_those_of_the_fits():
    model = spec("nb-inar", rho=0.3, mean=4, dispersion=1.2)
    design = {"scenarios": [Scenario(model, 30)], "estimators": [Estimator()], "replications": 21}
    fits = [fit(series, "nb-inar") for series in draws(model, 30, 21)]
    (row,), (plain,) = Study(**design, estimates=True).run(), Study(**design).run()
    found, means = row.parameters["mean"], [each.parameters["mean"] for each in fits]
    five = found.minimum, found.lower_quartile, found.median, found.upper_quartile, found.maximum
    assert five == pytest.approx(sorted(means)[::5])
    assert found.estimates == pytest.approx(means)
    assert plain.parameters["mean"].estimates is None
    # At the Poisson limit theta is infinite: it has no value, but it keeps its rank.
    theta = row.derived["theta"]
    assert [x is None for x in theta.estimates] == [e.parameters["dispersion"] == 1 for e in fits]
    assert theta.maximum is None
    assert theta.minimum == min(x for x in theta.estimates if x is not None)


def test_a_filtered_model_is_studied_like_any_other():
    series = np.random.default_rng(0).poisson(8, 40)
    (row,) = run(fit(series, "dynamic").fitted_model, 40, 3, Estimator())
    assert (row.n_succeeded, row.kl) == (3, None)
    assert row.parameters


@pytest.mark.parametrize(
    "missing", [["innovation_variance"], ["innovation_mean", "innovation_variance"]]
)
def test_tallies_kept_without_the_innovations_moments_join_the_others(monkeypatch, missing):
    model = spec("nb-inar", rho=0.5, mean=3, dispersion=2)
    study = Study(scenarios=[Scenario(model, 40)], estimators=[Estimator()], replications=6)
    (whole,), later = study.run(), study.replicate(0, range(4, 6))
    parameters, derived = replication.targets(model, process(model))
    fewer = {name: value for name, value in derived.items() if name not in missing}
    monkeypatch.setattr(replication, "targets", lambda *_: (parameters, fewer))
    (row,) = study.rows(0, [study.replicate(0, range(4)), later])
    assert row.parameters == whole.parameters
    assert [name for name in derived if row.derived[name] != whole.derived[name]] == missing
    assert row.derived["innovation_variance"].n == 2
