"""The dynamic model's forecasts."""

from collections.abc import Iterator

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic import tables
from inar_engine.kernel.dynamic.mixtures import mixtures
from inar_engine.process.dynamic.tables import Tables, moments, tables_of
from inar_engine.process.dynamic.totals import totals_of
from inar_engine.process.forecast.summary import LONGEST_PMF, Forecast, Step, Total
from inar_engine.process.pmf import Pmf, point
from inar_engine.warnings import Notice

# The log mean gains no more variance than this, at which a 95% interval spans a factor of 2,500.
_MOST_GAINED = 4.0
# The counts that all steps' tables may hold together, and that one may always hold.
_ALL_ENTRIES, _FEWEST_ENTRIES = 2**23, 2**10
# A pmf spans more than ten standard deviations, so one with more variance is never reported.
_MOST_REPORTED = (LONGEST_PMF / 10) ** 2
_APPROXIMATE = Notice(
    "approximate_forecast",
    "Steps after the first, and totals, are distributions that match the forecast of the states.",
)


def forecast(
    records: Floats, closed: Bools, settings: Floats, levels: tuple[float, ...], totals: bool
) -> Forecast:
    """Summarise the filter's records of the slots ahead.

    Step 1 is the filter's own one-step distribution. Later ones mix that distribution over the
    log mean's further variance.
    """
    base = np.minimum(records[:, at.VARIANCE], records[0, at.VARIANCE])
    gained = np.minimum(records[:, at.VARIANCE] - base, _MOST_GAINED)
    parts = mixtures(records[:, at.LOCATION].copy(), base + gained, gained, settings)
    means, variances = np.where(closed, 0.0, moments(parts, settings))
    most, is_open = max(_ALL_ENTRIES // len(records), _FEWEST_ENTRIES), ~closed
    dense = variances[is_open] < _MOST_REPORTED
    found = _summaries(tables_of(parts[is_open], settings, levels, most=most, dense=dense), levels)
    of_steps = means, variances, base + gained
    sums = iter(totals_of(records, closed, settings, of_steps, levels) if totals else ())

    steps, is_first = [], True
    total = Total(0.0, dict.fromkeys(levels, 0), True) if totals else None
    rows = zip(closed.tolist(), means.tolist(), variances.tolist(), strict=True)
    for step, (is_closed, mean, variance) in enumerate(rows, 1):
        if is_closed:
            zeros, zero = dict.fromkeys(levels, 0), point(0)
            steps.append(Step(step, 0.0, 0.0, 0, 0, zeros, zero, True, total, zero, closed=True))
            continue
        median, mode, quantiles, whole, pmf, is_tabulated = next(found)
        exact = step == 1 and is_tabulated
        if totals:
            total, is_first = Total(mean, quantiles, exact) if is_first else next(sums), False
        steps.append(Step(step, mean, variance, median, mode, quantiles, pmf, exact, total, whole))
    return Forecast(tuple(steps), () if len(steps) == 1 else (_APPROXIMATE,))


def _summaries(
    found: Tables, levels: tuple[float, ...]
) -> Iterator[tuple[int, int, dict[float, int], Pmf, Pmf | None, bool]]:
    """Of each table: its median, mode and quantiles; as much of it as may be held; the pmf that is
    reported; and whether nothing is interpolated."""
    outlines = found.outlines[:, tables.WIDTH : tables.QUANTILES].tolist()
    stop = 0
    for outline, counts in zip(outlines, found.outlines[:, found.places].tolist(), strict=True):
        width, n_knots, mode, start, size, low, high = outline
        values, stop = found.values[stop : stop + size], stop + size
        is_reported = width == n_knots == size and high - low <= LONGEST_PMF
        pmf = Pmf(start + low, values[low:high]) if is_reported else None
        median, quantiles = counts.pop(), dict(zip(levels, counts, strict=True))
        yield median, mode, quantiles, Pmf(start, values), pmf, width == n_knots
