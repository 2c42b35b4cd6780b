"""Level shifts and spikes, each with a p-value that allows for the search over all times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from inar_engine.arrays import Bools, Floats, Ints
from inar_engine.data.sample import Sample
from inar_engine.errors import require_fraction
from inar_engine.estimation.fit import Fit
from inar_engine.evaluation.baseline.design import design_of, periods_for
from inar_engine.evaluation.baseline.regression import Baseline
from inar_engine.evaluation.shifts.step_test import SHORTEST_SEGMENT, likeliest_step
from inar_engine.model.spec import ModelSpec
from inar_engine.warnings import Notice

MOST_SLOTS, FEWEST_VALUES = 20_000, 3 * SHORTEST_SEGMENT
_MOST_SPIKES = 100
# Where a step is looked for, and that window's share of alpha. A rise and its fall hide each other
# from the whole series, but not from both of the shorter windows.
_WINDOWS = ((0, 1, 0.8), (0, 2 / 3, 0.1), (1 / 3, 1, 0.1))


@dataclass(frozen=True, slots=True)
class Shift:
    """A lasting change of level, or a single value far above or below the rest."""

    kind: Literal["level_shift", "spike"]
    index: int
    """The slot of the spike, or the first at the new level."""
    time: str | None
    before: float
    """The level before a shift, apart from seasons and covariates; a spike's expected count."""
    after: float
    """The level after a shift; a spike's count."""
    size: float
    """after - before."""
    ratio: float
    """after / before."""
    p_value: float
    """The chance of finding one of its kind as clear as this, at any time, if there is none."""


def find_shifts(fit: Fit, alpha: float = 0.05, *, seed: int = 0) -> tuple[Shift, ...]:
    """Search a fitted series for level shifts and spikes, as Fokianos and Fried (2010) propose.

    A fit takes a shift for persistence or drift, so the search does not use its estimates. Counts
    are adjusted for seasons, covariates and exposure by a robust regression. Level shifts are then
    found by binary segmentation of their square roots, with a test that allows for autocorrelation.
    Spikes are judged against the regression with those shifts in it, by Šidák's correction.

    Parameters
    ----------
    fit
        Its series is searched, over the latest 20,000 slots, if it has 15 values or more.
    alpha
        For each of the two kinds, the chance of reporting one in a series that has none.
    seed
        For the bootstrap, which also keeps a level shift's p-value above 0.0005.

    Returns
    -------
    tuple of Shift
        Those with a p-value of at most `alpha`, in time order; of spikes, the 100 clearest.

    Raises
    ------
    InputError
        If `alpha` is not between 0 and 1.
    """
    require_fraction(alpha, "alpha", "alpha")
    sample = fit.sample
    slots = range(len(sample.values))[-MOST_SLOTS:]
    values = sample.values[slots.start :]
    seen = np.flatnonzero(~np.isnan(values))
    if len(seen) < FEWEST_VALUES or not np.ptp(values[seen]):
        return ()
    seasons = periods_for(ModelSpec(season=fit.model.season or None), sample)
    # A season that has not come round twice could take the shape of any shift.
    periods = [period for period in seasons if 2 * period <= len(values)]
    baseline = Baseline(values, design_of(sample, slots, slots.stop, periods))

    kept = seen[~_in_short_runs(baseline.episodes.sum(axis=0)[seen] > 0.5)]
    factors = baseline.factors()[kept]
    roots = np.sqrt(values[kept] * factors.mean() / factors + 3 / 8)
    found = _segment(roots, range(len(roots)), alpha, np.random.default_rng(seed))
    steps = {int(kept[position]): p_value for position, p_value in found}
    if steps:
        at = [slots.start + step for step in steps]
        baseline = Baseline(values, design_of(sample, slots, slots.stop, periods, steps=at))
    shifts = [
        *_level_shifts(sample, slots.start, baseline, steps),
        *_spikes(sample, slots.start, baseline, seen, alpha),
    ]
    return tuple(sorted(shifts, key=lambda shift: shift.index))


def notices(fit: Fit, shifts: Sequence[Shift]) -> Iterator[Notice]:
    """What a result should say of a search: what was left out, and the latest level shift."""
    if fit.n < FEWEST_VALUES:
        yield Notice("not_computed", f"The search for shifts needs {FEWEST_VALUES} values.")
    if len(fit.sample.values) > MOST_SLOTS:
        yield Notice(
            "not_computed", f"Only the latest {MOST_SLOTS:,} values are searched for shifts."
        )
    if levels := [shift for shift in shifts if shift.kind == "level_shift"]:
        last = levels[-1]
        yield Notice(
            "level_shift",
            f"The level last shifted at {last.time or last.index}, from {last.before:.3g} to "
            f"{last.after:.3g}. A model with drift, or a covariate that marks it, follows that.",
        )


def seconds(sample: Sample) -> float:
    """The estimated time of `find_shifts`."""
    return 0.03 + 1e-4 * min(len(sample.values), MOST_SLOTS)


def _in_short_runs(marked: Bools) -> Bools:
    """Which marked values lie in runs too short to be a level of their own."""
    run = np.cumsum(np.diff(marked, prepend=False))
    return np.asarray(marked & (np.bincount(run)[run] < SHORTEST_SEGMENT))


def _segment(
    roots: Floats, part: range, alpha: float, rng: np.random.Generator
) -> Iterator[tuple[int, float]]:
    """Binary segmentation, in which each part has the share of alpha that it has of the series."""
    trending = False
    for low, high, share in _WINDOWS:
        window = part[round(low * len(part)) : round(high * len(part))]
        if len(window) < FEWEST_VALUES:
            return
        test = likeliest_step(roots[window.start : window.stop], rng, trending=trending)
        trending = test.has_trend
        p_value = test.p_value / share * len(roots) / len(part)
        if p_value <= alpha:
            position = window.start + test.position
            yield from _segment(roots, range(part.start, position), alpha, rng)
            yield position, p_value
            yield from _segment(roots, range(position, part.stop), alpha, rng)
            return


def _level_shifts(
    sample: Sample, first: int, baseline: Baseline, steps: dict[int, float]
) -> Iterator[Shift]:
    factors = baseline.factors()
    typical = factors[~np.isnan(sample.values[first:])].mean()
    for step, p_value in steps.items():
        pair = np.array([step - 1, step])
        before, after = (baseline.predict(pair).mean / factors[pair] * typical).tolist()
        yield _shift("level_shift", sample, first + step, before, after, p_value)


def _spikes(
    sample: Sample, first: int, baseline: Baseline, seen: Ints, alpha: float
) -> Iterator[Shift]:
    counts, usual = sample.values[first + seen], baseline.predict(seen)
    tails = np.minimum(2 * np.minimum(usual.at_least(counts), usual.at_most(counts)), 1 - 1e-12)
    p_values = -np.expm1(len(seen) * np.log1p(-tails))
    for k in np.argsort(p_values, kind="stable")[:_MOST_SPIKES].tolist():
        if p_values[k] <= alpha:
            numbers = float(usual.mean[k]), float(counts[k]), float(p_values[k])
            yield _shift("spike", sample, first + int(seen[k]), *numbers)


def _shift(
    kind: Literal["level_shift", "spike"],
    sample: Sample,
    slot: int,
    before: float,
    after: float,
    p_value: float,
) -> Shift:
    time = sample.calendar.times(slot, slot + 1)[0] if sample.calendar else None
    return Shift(kind, slot, time, before, after, after - before, after / before, p_value)
