"""Scores of count forecasts, and their averages over origins and series."""

import math
from dataclasses import dataclass

import numpy as np

from inar_engine.arrays import Floats

NAMES = ("ranked_probability_score", "log_score", "scaled_quantile_loss", "coverage", "rmsse")
LOG_SCORE, _QUANTILE, _COVERAGE, _RMSSE = 1, 2, 3, 4
_TALLY_SHAPE = (-1, 2, len(NAMES), 4)
_WHY_UNDEFINED = {
    _QUANTILE: "the history is constant, which leaves nothing to scale by",
    _RMSSE: "the history never changes between neighbouring values, or the mean is infinite",
}


@dataclass(frozen=True, slots=True)
class Scores:
    """Means over the values that could be scored. Lower is better, but for `coverage`."""

    ranked_probability_score: float | None
    log_score: float | None
    scaled_quantile_loss: float | None
    coverage: float | None
    """The share of values from the lowest quantile to the highest; with one quantile, up to it."""
    rmsse: float | None
    n_scored: dict[str, int]
    """How many values went into each score."""
    reasons: dict[str, str]
    """Why a score is null, or leaves values out."""


@dataclass(frozen=True, slots=True)
class ScoreRow:
    """The model's scores at one step, beside those of the history."""

    step: int | None
    """None for all steps together."""
    n: int
    """Held-out values that are not missing."""
    model: Scores
    history: Scores
    """The same, had the distribution of the past values been the forecast."""


@dataclass(frozen=True, slots=True)
class Scoreboard:
    """A backtest's scores, over all steps and for each."""

    overall: ScoreRow
    by_step: tuple[ScoreRow, ...]


def pinball_loss(outcomes: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """For each outcome, the mean loss over the levels. `quantiles` has them on its last axis."""
    errors = outcomes[:, None] - quantiles
    loss: Floats = np.maximum(levels * errors, (levels - 1) * errors).mean(axis=1)
    return loss


def quantile_scale(history: Floats, levels: Floats) -> float:
    """The in-sample loss of the history's own quantiles, by which losses are scaled."""
    counts, repeats = np.unique(history[~np.isnan(history)], return_counts=True)
    losses = pinball_loss(counts, np.nanquantile(history, levels), levels)
    return float(np.average(losses, weights=repeats))


def ranked_probability(start: int, pmf: Floats, outcome: int) -> float:
    """The sum over all counts k of (P(X ≤ k) - [outcome ≤ k])². The pmf begins at `start`."""
    cdf = np.cumsum(pmf)
    below = min(max(outcome - start, 0), len(cdf))
    outside = max(start - outcome, 0) + max(outcome - start - len(cdf), 0) * cdf[-1] ** 2
    return float(np.square(cdf[:below]).sum() + np.square(1 - cdf[below:]).sum() + outside)


class Scorer:
    """Scores forecasts that were made from one history, in which NaN is a missing value."""

    def __init__(self, history: Floats, levels: Floats) -> None:
        self._levels = levels
        changes = np.diff(history)
        changes = changes[~np.isnan(changes)]
        self._quantile_scale = quantile_scale(history, levels) or math.nan
        self._squared_scale = float(np.square(changes).mean()) if changes.any() else math.nan

    def points(
        self, outcome: int, start: int, pmf: Floats, quantiles: Floats, mean: float | None
    ) -> tuple[float, ...]:
        """One outcome's term in each score of NAMES: NaN if undefined, and possibly infinite."""
        probability = pmf[outcome - start] if 0 <= outcome - start < len(pmf) else 0.0
        loss = pinball_loss(np.array([outcome]), quantiles, self._levels)[0]
        lowest = quantiles[0] if len(quantiles) > 1 else 0
        return (
            ranked_probability(start, pmf, outcome),
            max(0.0, -math.log(probability)) if probability > 0 else math.inf,
            loss / self._quantile_scale,
            float(lowest <= outcome <= quantiles[-1]),
            math.nan if mean is None else (outcome - mean) ** 2 / self._squared_scale,
        )


def tally(points: Floats) -> Floats:
    """One series' points, [origin, step, model or history, score], as a row that can be summed."""
    finite = np.isfinite(points)
    by_step = np.stack([np.where(finite, points, 0), finite, np.isinf(points)]).sum(axis=1)
    total, scored, infinite = np.concatenate([by_step.sum(axis=1, keepdims=True), by_step], axis=1)
    # RMSSE is a root for each series and then a mean over series; the others pool all values.
    weight = scored.copy()
    total[..., _RMSSE] = np.sqrt(total[..., _RMSSE] / np.maximum(scored[..., _RMSSE], 1))
    weight[..., _RMSSE] = scored[..., _RMSSE] > 0
    return np.stack([total, weight, scored, infinite], axis=-1).ravel()


def scoreboard(tallies: Floats) -> Scoreboard:
    """The scores that one tally, or a sum of them, stands for."""
    by_step = enumerate(tallies.reshape(_TALLY_SHAPE)[1:], start=1)
    return Scoreboard(overall(tallies), tuple(_row(step, cells) for step, cells in by_step))


def overall(tallies: Floats) -> ScoreRow:
    """The scores of one tally, or of a sum of them, over all steps together."""
    return _row(None, tallies.reshape(_TALLY_SHAPE)[0])


def _row(step: int | None, cells: Floats) -> ScoreRow:
    n = int(cells[0, _COVERAGE, 2])  # Coverage is defined for every value.
    return ScoreRow(step, n, _scores(cells[0], n), _scores(cells[1], n))


def _scores(cells: Floats, n: int) -> Scores:
    means: dict[str, float | None] = {}
    counts, reasons = {}, {}
    for index, (total, weight, scored, infinite) in enumerate(cells.tolist()):
        name = NAMES[index]
        means[name] = total / weight if weight and not infinite else None
        counts[name] = int(scored + infinite)
        if n == 0:
            reasons[name] = "Every held-out value is missing."
        elif infinite:
            reasons[name] = f"Infinite: {int(infinite):,} of {n:,} values had probability 0."
        elif counts[name] < n:
            left_out = n - counts[name]
            reasons[name] = f"For {left_out:,} of {n:,} values {_WHY_UNDEFINED[index]}."
    return Scores(**means, n_scored=counts, reasons=reasons)
