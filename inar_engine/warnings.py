"""Warnings that travel with a result."""

from dataclasses import dataclass
from typing import Literal, get_args

Severity = Literal["info", "warning"]

# These say how a result was reached, and leave its numbers sound.
InfoCode = Literal[
    "gaps_filled",
    "times_reordered",
    "times_adjusted",
    "times_without_year",
    "closed_slots",
    "values_adjusted",
    "covariates_filled",
    "approximate_summary",
    "score_capped",
    "at_boundary",
    "imputed_lag",
    "negative_correlation",
    "terms_dropped",
    "simulated_forecast",
    "approximate_forecast",
    "not_computed",
    "bootstrap_needed",
    "outliers",
    "past_closure",
    "late_start",
    "level_shift",
    "not_pooled",
]
# With one of these, the numbers should not be trusted unread.
WarningCode = Literal[
    "file_assumption",
    "series_assumption",
    "series_failed",
    "no_series_succeeded",
    "fits_failed",
    "not_converged",
    "not_identified",
    "impossible_series",
    "approximate_likelihood",
    "constant_series",
    "short_series",
    "underdispersed",
    "extrapolated_covariate",
    "infinite_mean",
    "residual_correlation",
    "dispersion_mismatch",
    "poor_calibration",
    "unusual_last_value",
    "bootstrap_failures",
    "few_replicates",
]
Code = Literal[InfoCode, WarningCode]
_INFO_CODES = frozenset(get_args(InfoCode))


@dataclass(frozen=True, slots=True, init=False)
class Notice:
    """Something that a reader of the result should know. The codes are a closed list.

    Its `severity` is `warning` where the numbers should not be trusted unread, and else `info`.
    """

    code: Code
    message: str
    severity: Severity = "warning"
    """Results that were stored in format 1 have none."""

    def __init__(self, code: Code, message: str, severity: Severity | None = None) -> None:
        usual = "info" if code in _INFO_CODES else "warning"
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "message", message)
        object.__setattr__(self, "severity", severity or usual)
