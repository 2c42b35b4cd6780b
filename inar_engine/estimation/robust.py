"""Sandwich standard errors, which hold where the model's variance is wrong."""

from dataclasses import replace

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.errors import InputError
from inar_engine.estimation.fit import Fit
from inar_engine.estimation.quasi_score import consistent_effects
from inar_engine.warnings import Notice

STD_ERRORS = ("model", "robust")
# Scores come from central differences over this share of a standard error.
_STRIDE = 1e-3
# Directions with less of the correlation matrix's variance than this are held by a constraint.
_NEGLIGIBLE = 1e-12


def with_std_errors(fit: Fit, kind: str) -> Fit:
    """The fit with the covariance of this kind, one of `STD_ERRORS`."""
    if kind not in STD_ERRORS:
        raise InputError(f"std_errors is {' or '.join(STD_ERRORS)}", "std_errors")
    if kind == "model":
        return fit
    # The moment estimators' covariances come from their influence functions, so are robust already.
    return robust(fit) if fit.method in ("cml", "ml") else replace(fit, covariance_kind="robust")


def robust(fit: Fit) -> Fit:
    """The fit with the covariance C (Σ s[t] s[t]ᵀ) C of White (1982).

    C is the model's covariance, and s[t] the score of the value at time t. With C = L Lᵀ, the
    scores are taken along the columns of L, which keep to the constraints and have the estimates'
    own scale. Each is inflated for its leverage, as in MacKinnon and White (1985). What only the
    shrunk parameters vary in keeps its posterior variance. The intervals of covariates come
    from `consistent_effects`.
    """
    process, covariance = fit.process, fit.theta_covariance
    is_shrunk = np.array([name in process.shrunk for name in process.names])
    directions = _directions(covariance, ~is_shrunk)
    if not directions.shape[1]:
        return fit
    scores, curvatures = _derivatives(fit, directions)
    if not np.isfinite(scores).all():
        message = "The scores could not be computed, so the standard errors are the model's own."
        return replace(fit, notices=(*fit.notices, Notice("not_computed", message, "warning")))
    scores /= np.sqrt(1 - np.clip(curvatures, 0.0, 0.75))
    change = scores @ scores.T - np.eye(len(scores))
    sandwich = covariance + directions @ change @ directions.T
    centres = {**(fit.unshrunk or {}), **consistent_effects(fit)}
    return replace(fit, theta_covariance=sandwich, unshrunk=centres, covariance_kind="robust")


def _directions(covariance: Floats, among: Bools) -> Floats:
    """Columns L such that L Lᵀ is the covariance of the parameters `among`, and what they imply."""
    variances = covariance.diagonal()
    used = np.flatnonzero(among & (variances > 0) & np.isfinite(variances))
    scales = np.sqrt(variances[used])
    standardised = covariance[:, used] / scales
    strengths, vectors = np.linalg.eigh(standardised[used] / scales[:, None])
    kept = strengths > _NEGLIGIBLE
    return np.asarray(standardised @ vectors[:, kept] / np.sqrt(strengths[kept]))


def _derivatives(fit: Fit, directions: Floats) -> tuple[Floats, Floats]:
    """Each scored value's slope along each direction, and its leverage: its summed curvatures."""
    process, sample = fit.process, fit.sample
    here = process.log_probabilities(sample)
    scored = ~np.isnan(here)
    scores, leverages = [], np.zeros(int(scored.sum()))
    with np.errstate(all="ignore"):
        for direction in directions.T:
            above, below = (
                process.at(process.theta + stride * direction).log_probabilities(sample)[scored]
                for stride in (_STRIDE, -_STRIDE)
            )
            scores.append((above - below) / (2 * _STRIDE))
            leverages -= (above + below - 2 * here[scored]) / _STRIDE**2
    return np.array(scores), leverages
