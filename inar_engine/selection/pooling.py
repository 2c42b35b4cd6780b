"""Series that inform one another, through a factor that they have in common.

The work has two stages, so that a batch may be cut into chunks. `summarise` and `merge` add the
series up; `fit_pooled` then fits each, given the sum of the others. The sums are whole numbers,
so they do not depend on how the series were cut or ordered.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.data.sample import LARGEST_COUNT, Sample
from inar_engine.estimation.dynamic import estimator, pooled
from inar_engine.estimation.dynamic.fit import DynamicFit
from inar_engine.estimation.fit import Fit
from inar_engine.model.dynamic.parameters import DYNAMIC
from inar_engine.model.spec import AUTO, ModelSpec
from inar_engine.selection import auto
from inar_engine.selection.fitting import fit_sample
from inar_engine.warnings import Notice

# With fewer series, the sum of the others is too noisy to help.
FEWEST_SERIES = 5
# Sums are kept in multiples of one over this.
_UNIT = 2**20
# A slot's sum is used where the series that were observed make up this share of the most.
_LEAST_SHARE = 0.5
_LATEST = 20_000


class Sums(NamedTuple):
    """Of the series that end at one time, each weighted by one over its standard deviation."""

    counts: Ints
    """For each slot, counted back from the last: the weighted counts."""
    means: Ints
    """The weighted means of the series that were observed there."""
    totals: Ints
    """The number of series, their weighted means, and the Poisson variance of their sum."""

    def plus(self, other: "Sums", sign: int = 1) -> "Sums":
        """The sums with the other's added, or taken away."""
        found = []
        for own, added in zip(self, other, strict=True):
            total = np.zeros(max(len(own), len(added)), np.int64)
            total[: len(own)] = own
            total[: len(added)] += sign * added
            found.append(total)
        return Sums(*found)


@dataclass(frozen=True)
class Pool:
    """The sums of the series on each calendar."""

    groups: dict[str, Sums]
    _fits: dict[Any, DynamicFit] = field(default_factory=dict, compare=False, repr=False)

    def to_json(self) -> dict[str, list[list[int]]]:
        """Plain lists of whole numbers."""
        return {key: [part.tolist() for part in sums] for key, sums in self.groups.items()}

    @classmethod
    def from_json(cls, kept: Mapping[str, list[list[int]]]) -> "Pool":
        """Read what `to_json` wrote."""
        groups = {key: [np.array(part, np.int64) for part in parts] for key, parts in kept.items()}
        return cls({key: Sums(*parts) for key, parts in groups.items()})

    def fit_of_all(self, spec: ModelSpec, sample: Sample) -> DynamicFit:
        """The fit to the sum of a series' whole group, over that series' slots."""
        group = _group(sample)
        key = group, spec, sample.calendar, len(sample.values)
        if key not in self._fits:
            self._fits.clear()
            self._fits[key] = estimator.estimate(
                spec, _as_series(self.groups[group], sample), "cml"
            )
        return self._fits[key]


def _group(sample: Sample) -> str:
    """Series that end together, so that none tells of another's future. Undated ones must be
    equally long."""
    size, calendar = len(sample.values), sample.calendar
    return f"{calendar.frequency} {calendar.times(size - 1, size)[0]}" if calendar else str(size)


def _sums_of(sample: Sample) -> Sums | None:
    values = sample.values[::-1][:_LATEST]
    seen = ~np.isnan(values)
    counts = values[seen]
    # Computed here, as a summary from compiled code may differ in its last digit.
    if len(counts) < 2 or not (deviation := float(counts.std())):
        return None
    mean, weight = float(counts.mean()), 1 / max(deviation, math.sqrt(float(counts.mean())) / 4)
    totals = np.array([1 / _UNIT, weight * mean, weight * weight * mean])
    parts = np.where(seen, weight * values, 0.0), seen * (weight * mean), totals
    return Sums(*(np.rint(_UNIT * part).astype(np.int64) for part in parts))


def summarise(samples: Iterable[Sample]) -> Pool:
    """The pool of these series. Constant ones add nothing to it."""
    each = ((sample, _sums_of(sample)) for sample in samples)
    return merge(Pool({_group(sample): sums}) for sample, sums in each if sums)


def merge(pools: Iterable[Pool]) -> Pool:
    """One pool of all the series of these."""
    groups: dict[str, Sums] = {}
    for pool in pools:
        for key, sums in pool.groups.items():
            groups[key] = groups[key].plus(sums) if key in groups else sums
    return Pool(dict(sorted(groups.items())))


def _counts(sums: Sums, size: int, scale: float) -> Floats:
    """The weighted sum in each of the last slots, made up for the series that are missing there."""
    counts, means, totals = sums
    found, known = np.full(size, np.nan), min(size, len(counts))
    shares = means[:known] / totals[1]
    usable = (shares > 0) & (shares >= _LEAST_SHARE * shares.max())
    np.divide(counts[:known] * (scale / _UNIT), shares, out=found[:known], where=usable)
    return np.asarray(np.minimum(np.rint(found[::-1]), LARGEST_COUNT))


def _scale(sums: Sums) -> float:
    """What gives the sum of Poisson counts a Poisson's variance, if that leaves room for peaks."""
    _, mean, variance = sums.totals.tolist()
    return float(min(mean / variance, LARGEST_COUNT / 20 * _UNIT / mean))


def _as_series(sums: Sums, sample: Sample) -> Sample:
    plain = sample._replace(covariates=None, exposure=None, capacity=None, scored=None, warnings=())
    return plain.with_values(_counts(sums, len(sample.values), _scale(sums)))


def fit_pooled(spec: ModelSpec, sample: Sample, method: str, pool: Pool) -> Fit:
    """Fit one of the series that the pool was made from, given the others.

    Its log mean gains a term: a filtered multiple of the log mean of the others' sum, which the
    dynamic model filters and forecasts too. Where the series cannot be pooled, it gets the fit
    that it gets alone, and a warning says why.
    """
    alone, own = fit_sample(spec, sample, method), _sums_of(sample)
    sums = pool.groups.get(_group(sample))
    if spec.name not in (AUTO, DYNAMIC) or spec.state or own is None:
        return _not_pooled(alone, f"only a series that varies is, when {DYNAMIC} is estimated")
    if sums is None or sums.totals[0] < FEWEST_SERIES:
        return _not_pooled(alone, f"it takes {FEWEST_SERIES} series that end at the same time")
    if spec.name == AUTO and (why := auto.inar_only(spec, sample, method)):
        return _not_pooled(alone, why[0].lower() + why[1:-1])
    dynamic = alone
    if not isinstance(dynamic, DynamicFit):
        dynamic = estimator.estimate(replace(spec, name=DYNAMIC), sample, method)
    others = _counts(sums.plus(own, -1), len(sample.values), _scale(sums))
    if np.count_nonzero(others > 0) < estimator.FEWEST_VALUES:
        return _not_pooled(alone, "the other series have too few values beside it")
    whole = pool.fit_of_all(ModelSpec(DYNAMIC, season=dynamic.model.season), sample)
    fit = pooled.estimate(dynamic, whole.process, others)
    if alone.selection:
        fit.selection = auto.pooled_selection(fit, alone, int(sums.totals[0]) - 1)
    return fit


def _not_pooled(fit: Fit, why: str) -> Fit:
    fit.notices = (*fit.notices, Notice("not_pooled", f"The series is not pooled: {why}."))
    return fit
