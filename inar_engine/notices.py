"""Warnings that travel with a result."""

from dataclasses import dataclass
from typing import Literal

Code = Literal[
    "gaps_filled",
    "times_reordered",
    "fits_failed",
    "approximate_summary",
    "score_capped",
    "at_boundary",
    "not_converged",
    "not_identified",
    "impossible_series",
    "approximate_likelihood",
    "imputed_lag",
    "constant_series",
    "negative_correlation",
    "underdispersed",
    "terms_dropped",
    "simulated_forecast",
    "approximate_forecast",
    "extrapolated_covariate",
    "infinite_mean",
    "file_assumption",
    "times_without_year",
    "residual_correlation",
    "dispersion_mismatch",
    "poor_calibration",
    "not_computed",
    "bootstrap_failures",
    "few_replicates",
    "bootstrap_needed",
]


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that a reader of the result should know. The codes are a closed list."""

    code: Code
    message: str
