"""Alerts beside the improved Farrington method: false alarms, and outbreaks caught.

Each method fits each simulated history. The chance that it then raises an alarm is summed over
every count that the week could have, so that only the histories are drawn.
"""

import numpy as np
from scipy.signal import fftconvolve
from scipy.stats import poisson

from benchmarks.inference import farrington
from benchmarks.inference.outbreaks import CASES, HISTORY, NEW_SIZES, WATCHED, WEEKLY_SHARES
from inar_engine import ModelSpec
from inar_engine.data.reading import read_series
from inar_engine.evaluation.alerts import alerts
from inar_engine.evaluation.baseline.history import baseline_of

ALPHA, MOST_FALSE = 0.005, 1.5
WEEKLY = {"start": "2015-01-05", "frequency": "P1W"}
# Arrays run over replications, watched weeks and these counts.
_COUNTS = np.arange(150.0)


class Method:
    """`tails` is its P(X >= count), and `usual` the count's true probability with no outbreak."""

    def __init__(self, tails, usual):
        self.tails, self.usual = tails, usual

    def false_alarms(self, alpha):
        return (self.usual * (self.tails <= alpha)).sum(axis=-1).mean()

    def alpha_for(self, rate):
        """The largest alpha whose false alarms stay within this rate."""
        order = np.argsort(self.tails, axis=None)
        rates = self.usual.ravel()[order].cumsum() / self.usual.sum()
        return self.tails.ravel()[order][np.searchsorted(rates, rate, side="right") - 1]

    def caught(self, alpha, outbreaks):
        """For each replication, the chance of an alarm in some week of an outbreak."""
        quiet = (outbreaks * (self.tails > alpha)).sum(axis=-1)
        return 1 - quiet.prod(axis=-1).mean(axis=0)


def _tails(history):
    """Ours, for every count that the next week could have."""
    sample = read_series(history, **WEEKLY)
    fitted, baseline = baseline_of(sample, 1, sample.periods, ModelSpec())
    return baseline.predict(np.array([len(history) - fitted.start])).at_least(_COUNTS)


def _require_the_same_in_an_outbreak(series, tails):
    """The latest weeks are left out of our baseline, so the tails hold in an outbreak too."""
    series = series + 9 * (np.arange(len(series)) >= HISTORY)
    (found,) = alerts(series, **WEEKLY).values
    np.testing.assert_allclose(found.tail_probability, tails[-1, series[-1]])


def _outbreaks(case, means, usual):
    """The counts' distributions, by size of outbreak. Its weekly cases are independent Poisson."""
    expected = np.multiply.outer(NEW_SIZES, np.sqrt(case.dispersion * means[:, :1]) * WEEKLY_SHARES)
    added = poisson.pmf(_COUNTS, expected[..., None])
    return fftconvolve(usual[None], added, axes=-1)[..., : len(_COUNTS)]


def run(replications):
    compared = farrington.is_installed()
    if not compared:
        yield "R's package surveillance is not installed, so Farrington's method is left out", True
    for case in CASES:
        means, series = map(np.array, zip(*map(case.draw, range(replications)), strict=True))
        usual = case.baseline(means[:, HISTORY:, None]).pmf(_COUNTS)
        outbreaks = _outbreaks(case, means[:, HISTORY:], usual)
        tails = [[_tails(each[: HISTORY + week]) for week in range(WATCHED)] for each in series]
        ours = Method(np.array(tails), usual)
        _require_the_same_in_an_outbreak(series[0], ours.tails[0])
        name = f"{case.name}, {'with' if case.past_outbreaks else 'no'} past outbreaks"
        yield _at_alpha(name, ours, outbreaks), ours.false_alarms(ALPHA) <= MOST_FALSE * ALPHA
        if compared:
            mean, dispersion = farrington.baselines(series)
            theirs = Method(farrington.tail(_COUNTS, mean[..., None], dispersion[..., None]), usual)
            yield _at_alpha("  Farrington", theirs, outbreaks), True
            rate = theirs.false_alarms(ALPHA)
            caught = ours.caught(ours.alpha_for(rate), outbreaks)
            gain = caught - theirs.caught(ALPHA, outbreaks)
            error = gain.std() / np.sqrt(replications)
            line = f"{'  ours at its rate':32} false {rate:.2%}, caught {caught.mean():.1%}"
            yield f"{line} ({gain.mean():+.1%} ± {error:.1%})", gain.mean() >= 0


def _at_alpha(name, method, outbreaks):
    caught = method.caught(ALPHA, outbreaks).mean()
    return f"{name:32} false {method.false_alarms(ALPHA):.2%}, caught {caught:.1%}"
