"""The dynamic model's parameters, and their priors.

Each prior is normal on the logarithm of the parameter, or on its logit where it has an upper end.
docs/forecasting.md says which panels set them.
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
    """For large monthly counts."""
    sd: float
    """Of the logarithm or the logit."""
    pace_power: float = 0.0
    """The median is multiplied by this power of the pace: what is slow moves by calendar time."""
    when_small: float = 1.0
    """And by this where the counts are small."""


def _from_zero(name: str, meaning: str, upper: float = math.inf) -> Parameter:
    return Parameter(name, meaning, 0, upper, 0, min(upper, _LARGEST))


# The first are the kernel's settings, in its order. The others are standard deviations.
SEARCHED = (
    _from_zero("noise", "the variance that grows with mean², over mean²"),
    _from_zero("clumping", "the variance beyond Poisson's that grows with the mean, over the mean"),
    _from_zero("outlier_rate", "the share of values that are outliers", 0.25),
    _from_zero("decay", "the share of the transient that lasts a step", 0.99),
    _from_zero("reversal", "how much the transient turns its momentum back", 0.25),
    _from_zero("season_taper", "how the transient fades in busy hours", 0.6),
    _from_zero("level_taper", "how the transient's shocks fade at high counts", 1.0),
    _from_zero("level_sd", "the size of a step of the level", 5),
    _from_zero("trend_sd", "the size of a step of the trend", 5),
    _from_zero("transient_sd", "the size of a shock to the transient", 5),
    _from_zero("momentum_sd", "the size of a shock to the transient's momentum", 5),
    _from_zero("season_sd", "the size of the shortest season", 20),
    _from_zero("long_season_sd", "the size of the longer seasons", 20),
    _from_zero("season_change", "the size of a step of a season, over the season's", 5),
)
PRIORS = {
    "noise": Prior(0.02, 2.0),
    "clumping": Prior(0.12, 1.9, when_small=4.0),
    "outlier_rate": Prior(0.005, 1.0),
    "decay": Prior(0.75, 1.4),
    "reversal": Prior(0.015, 1.2),
    "season_taper": Prior(0.12, 1.0),
    "level_taper": Prior(0.15, 1.0),
    "level_sd": Prior(0.022, 1.0, pace_power=0.75, when_small=2.2),
    "trend_sd": Prior(0.0006, 1.6, pace_power=1.5),
    "transient_sd": Prior(0.06, 1.3),
    "momentum_sd": Prior(0.015, 1.8),
    "season_sd": Prior(0.12, 1.3),
    "long_season_sd": Prior(0.1, 1.3),
    "season_change": Prior(0.013, 1.0, pace_power=0.5),
}
# At this mean, a median has gone half of the way to that for small counts.
SMALL_MEAN = 3.0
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
MOMENTUM_DAMPING = 0.6
# The trend loses this share of itself in a step of a month.
TREND_LOSS = 0.025
DAYS_A_MONTH = 365.25 / 12


def pace_of(step_days: float) -> float:
    """How far slow things move in a step: 1 for months, 0.5 for weeks and 0.05 for hours."""
    return min(math.pow(step_days / DAYS_A_MONTH, 0.46), 2.0)


def coefficient(name: str) -> Parameter:
    """The parameter that stands for a column's effect on the log mean."""
    return Parameter(name, "an effect on the log mean", -math.inf, math.inf, -1e100, 1e100)
