"""The dynamic model's parameters, and their priors.

Each prior is normal on the logarithm of the parameter, or on its logit where it has an upper end.
The tuning panels of docs/forecasting.md set them.
"""

import math
from dataclasses import dataclass

from inar_engine.catalogue.parameters import Parameter

DYNAMIC = "dynamic"
_LARGEST = 1e15


@dataclass(frozen=True)
class Prior:
    """What is believed of a parameter before the series is seen."""

    median: float
    """For monthly counts."""
    sd: float
    """Of the logarithm or the logit."""
    pace_power: float = 0.0
    """The median is multiplied by this power of the pace: what is slow moves by calendar time."""


def _from_zero(name: str, meaning: str, upper: float = math.inf) -> Parameter:
    return Parameter(name, meaning, 0, upper, 0, min(upper, _LARGEST))


# The first are the kernel's settings, in its order. The others are standard deviations.
PRIORS = {
    _from_zero("noise", "the variance that grows with mean², over mean²"): Prior(0.02, 2.0),
    _from_zero("clumping", "the variance beyond Poisson's that grows with the mean"): Prior(
        0.15, 1.8
    ),
    _from_zero("outlier_rate", "the share of values that are outliers", 0.25): Prior(0.005, 1.0),
    _from_zero("decay", "the share of the transient that lasts a step", 0.99): Prior(0.72, 1.2),
    _from_zero("reversal", "how much the transient turns momentum", 0.25): Prior(0.02, 1.2),
    _from_zero("season_taper", "how the transient fades in busy slots", 0.6): Prior(0.12, 1.0),
    _from_zero("level_taper", "how its shocks fade at high counts", 1.0): Prior(0.15, 1.0),
    _from_zero("level_sd", "of a step of the level", 5): Prior(0.025, 0.8, 0.75),
    _from_zero("trend_sd", "of a step of the trend", 5): Prior(0.0005, 1.7, 1.5),
    _from_zero("transient_sd", "of a shock to the transient", 5): Prior(0.06, 1.3),
    _from_zero("momentum_sd", "of a shock to the transient's momentum", 5): Prior(0.015, 1.8),
    _from_zero("season_sd", "the size of the shortest season", 20): Prior(0.12, 1.3),
    _from_zero("long_season_sd", "the size of the longer seasons", 20): Prior(0.1, 1.3),
    _from_zero("season_change", "a step of a season, over its size", 5): Prior(0.015, 1.0, 0.5),
}
SEARCHED = tuple(PRIORS)
NAMES = tuple(parameter.name for parameter in SEARCHED)
N_SETTINGS = NAMES.index("level_sd")

# These are set from the series by a rule, unless they are fixed.
TYPICAL_COUNT = Parameter("typical_count", "above which shocks taper", 0, math.inf, 1e-6, 1e9)
REGULARITY = Parameter("regularity", "divides Poisson's variance", 1, 64, 1, 64, whole=True)
TREND_DAMPING = _from_zero("trend_damping", "the share of the trend that lasts a step", 0.9999)
PRESET = (TYPICAL_COUNT, REGULARITY, TREND_DAMPING)

# The median of the first parameter grows with this power of the second, over its own median. What
# swings much is likely to drift much; and where outbreaks run, a season's timing varies.
LINKS = {
    ("level_sd", "transient_sd"): 0.8,
    ("momentum_sd", "transient_sd"): 0.5,
    ("season_change", "momentum_sd"): 0.7,
}
MOMENTUM_DAMPING = 0.7
# The trend loses this share of itself in a step of a month.
TREND_LOSS = 0.025
DAYS_A_MONTH = 365.25 / 12


def pace_of(step_days: float) -> float:
    """How far slow things move in a step: 1 for months, 0.5 for weeks and 0.05 for hours."""
    return min(math.pow(step_days / DAYS_A_MONTH, 0.46), 2.0)


def coefficient(name: str) -> Parameter:
    """The parameter that stands for a column's effect on the log mean."""
    return Parameter(name, "an effect on the log mean", -math.inf, math.inf, -1e100, 1e100)
