"""What `auto` asks of a series before it believes in a feature. Backtests set these figures."""

import math

import numpy as np

from inar_engine.data.sample import Sample
from inar_engine.estimation.fit import Fit
from inar_engine.model.spec import ModelSpec

# The fewest observed values, and of those above zero, on which each feature is considered.
_FOR_DRIFT, _FOR_SEASON, _FOR_LAGS, _FOR_SHAPE = (12, 2), (14, 4), (60, 20), (40, 20)
_FEWEST_CYCLES, _FEW = 1.9, 12
# A fit that is estimated to take longer than this is made cheaper, or left out.
_MOST_SECONDS, _SECONDS_A_VALUE = 4.0, 5e-5
# Margins, in points of AIC. A bounded distribution leaves no room for a new extreme.
_LAG_MARGIN, _FAMILY_MARGINS = 6.0, {"gp-inar": 2.0, "b-inar": 6.0, "delinar": 6.0}
# Drift that is not there costs a forecast about 1%, and drift that is missed 10% or more. A few
# years of months cannot rule it out, so there it gets the benefit of the doubt. By series length:
_LENGTHS, _DRIFT_MARGINS = (15, 30, 90, 200, 400), (-4.0, -8.8, -8.8, -6.0, -5.0)
# It gets less on a sparse series that comes in lumps, is long, or both.
_SPARSE_MARGINS = (-8.8, -6.0, -3.0, -2.0)
_SPARSE_SHARE, _LUMP_SIZE, _LONG = 0.3, 2.5, 48


class Caution:
    def __init__(self, said: ModelSpec, sample: Sample) -> None:
        self.said, self.sample = said, sample
        self.n_positive = positive = int(np.count_nonzero(sample.values > 0))
        self.is_sparse = 0 < positive < _SPARSE_SHARE * sample.n
        self.is_lumpy = self.is_sparse and sample.mean * sample.n >= _LUMP_SIZE * positive
        self.allows_drift = said.drift is None and self._has(*_FOR_DRIFT)
        self.allows_season = said.season is None and self._has(*_FOR_SEASON)
        self.allows_lags = said.lags is None and not said.fixed and self._has(*_FOR_LAGS)
        self.allows_shape = self._has(*_FOR_SHAPE)
        # A log Bayes factor. A real season soon stands out in a long series, or does not matter.
        self.evidence_for_season = 2.0 if positive < sample.n / 2 else float(sample.n >= 100)
        self.evidence_for_season += 2.0 * (positive < _FEW)
        self.most_seconds = _MOST_SECONDS + _SECONDS_A_VALUE * sample.n
        self.price_of_lag = 1 + _LAG_MARGIN / 2
        self.drift_margin = float(np.interp(sample.n, _LENGTHS, _DRIFT_MARGINS))
        if self.is_sparse:
            doubts = self.is_lumpy + 2 * (sample.n >= _LONG)
            self.drift_margin = max(self.drift_margin, _SPARSE_MARGINS[doubts])

    def _has(self, n: int, n_positive: int) -> bool:
        return self.sample.n >= n and self.n_positive >= n_positive and self.sample.variance > 0

    def allows_period(self, period: float) -> bool:
        observed = np.flatnonzero(~np.isnan(self.sample.values))
        return bool(_FEWEST_CYCLES * period <= observed[-1] + 1 - observed[0])

    def margin(self, spec: ModelSpec) -> float:
        """What is added to a candidate's AIC."""
        total = _FAMILY_MARGINS.get(str(spec.name), 0.0)
        if spec.drift and self.said.drift is None:
            total += self.drift_margin
        if spec.lags and self.said.lags is None:
            total += _LAG_MARGIN * (len(spec.lags) - 1)
        if "rho" in spec.fixed and not self.said.fixed:  # rho is held for want of evidence
            total -= 2.0
        return total

    def has_run_off(self, fit: Fit) -> bool:
        """Whether it expects far more than was ever seen: on a short series, a mean and a
        dispersion can grow together without bound."""
        mean = fit.process.derive(fit.process.theta)["long_run_mean"]
        seen = self.sample.largest if fit.model.drift else self.sample.mean
        return not math.isfinite(mean) or mean > 2 * seen + 0.5
