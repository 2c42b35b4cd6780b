"""The dynamic model's forecasts."""

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.mixtures import mixtures
from inar_engine.process.dynamic.tables import Table, moments
from inar_engine.process.dynamic.totals import Totals
from inar_engine.process.forecast.summary import LONGEST_PMF, PMF_LEAVES_OUT, Forecast, Step, Total
from inar_engine.process.pmf import Pmf, point, trimmed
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
    sums = Totals(records, closed, settings, (means, variances, base + gained)) if totals else None
    table, wanted = Table(), np.array(sorted({0.5, *levels}))
    *places, middle = wanted.searchsorted((*levels, 0.5)).tolist()
    most = max(_ALL_ENTRIES // len(records), _FEWEST_ENTRIES)

    steps, total = [], Total(0.0, dict.fromkeys(levels, 0), True) if totals else None
    for k, (mean, variance) in enumerate(zip(means.tolist(), variances.tolist(), strict=True)):
        if closed[k]:
            zeros, zero = dict.fromkeys(levels, 0), point(0)
            steps.append(Step(k + 1, 0.0, 0.0, 0, 0, zeros, zero, True, total, zero, closed=True))
            continue
        table.fill(parts[k], settings, dense=variance < _MOST_REPORTED)
        counts, mode, exact = table.quantiles(wanted), table.mode(), k == 0 and table.is_exact
        median = counts[middle]
        quantiles = {level: counts[place] for level, place in zip(levels, places, strict=True)}
        whole, pmf = _pmfs(table, median, most)
        if sums:
            total = sums.up_to(k, table, levels) or Total(mean, quantiles, exact)
        steps.append(Step(k + 1, mean, variance, median, mode, quantiles, pmf, exact, total, whole))
    is_exact = len(steps) == 1
    return Forecast(tuple(steps), () if is_exact else (_APPROXIMATE,))


def _pmfs(table: Table, median: int, most: int) -> tuple[Pmf, Pmf | None]:
    """All of the table, or the most of it that may be held; and the pmf that is reported."""
    start = max(table.start, min(median - most // 3, table.stop - most))
    whole = table.pmf(start, min(table.stop, start + most))
    if not table.is_exact or len(whole.values) < table.stop - table.start:
        return whole, None
    shown = trimmed(whole.start, whole.values, PMF_LEAVES_OUT / 4)
    return whole, shown if len(shown.values) <= LONGEST_PMF else None
