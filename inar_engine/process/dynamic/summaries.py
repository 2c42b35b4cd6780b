"""What a filtered series shows: its parts over time, its persistence and its long-run mean."""

import math

import numpy as np
from scipy.special import expit

from inar_engine.arrays import Floats
from inar_engine.kernel.dynamic import layout as at
from inar_engine.process.dynamic.filtering import BLOCK, Filtered, filter_series
from inar_engine.process.dynamic.system import System, Track

_MOST_PERSISTENCE = 0.999
_LARGEST_LOG = 50.0


def _mean_at(locations: Floats, capacity: int | None) -> Floats:
    """The means at known log means, or logits."""
    if capacity:
        return np.asarray(capacity * expit(locations))
    return np.asarray(np.exp(np.minimum(locations, _LARGEST_LOG)))


def components(system: System, filtered: Filtered) -> dict[str, Floats]:
    """Each part of the mean, as the filter saw it after each slot.

    `level` is a count. `trend` is the level's relative growth in a step. The others are factors
    of the mean, or of its odds under a capacity: `season` is the product of all the seasons.
    """
    design, logs = system.design, dict[str, list[Floats]]()

    def watch(rows: Floats, track: Track) -> None:
        states = track.vectors[:, at.STATE]
        found = {"level": states[:, at.LEVEL].copy(), "trend": states[:, at.TREND].copy()}
        found["transient"] = states[:, at.TRANSIENT] * track.records[:, at.LOADING]
        for term, place in zip(design.terms, design.places, strict=True):
            effect = np.einsum("ij,ij->i", rows[:, place], states[:, place])
            found[term.component] = found.get(term.component, 0.0) + effect
        for name, part in found.items():
            logs.setdefault(name, []).append(part)

    filter_series(system, filtered.counts, filtered.idle, watch)
    parts = {name: np.concatenate(blocks) for name, blocks in logs.items()}
    if seasons := [name for name in parts if name.startswith("season_")]:
        parts["season"] = np.sum([parts[name] for name in seasons], axis=0)
    if len(seasons) == 1:
        del parts[seasons[0]]
    level, trend = _mean_at(parts.pop("level"), system.model.setup.capacity), parts.pop("trend")
    factors = {name: np.exp(part) for name, part in parts.items()}
    return {"level": level, "trend": np.expm1(trend), **factors}


def summarise(system: System, filtered: Filtered) -> dict[str, float]:
    """`level`, `trend`, `persistence` and `long_run_mean`, from the latest block of slots."""
    model, x, size = system.model, filtered.belief.mean, len(filtered.counts)
    capacity, first = model.setup.capacity, max(size - BLOCK, 0)
    rows, records = system.design.rows(model.slots(first, size)), filtered.records[first:]
    effects = rows[:, at.FIRST_COLUMN :] @ x[at.FIRST_COLUMN :] + model.offsets(first, size)
    counts = np.where(records[:, at.REGULAR] > 0.5, filtered.counts[first:], np.nan)

    # Whole cycles, where there are any, so that no season counts twice.
    longest = max(model.periods, default=1.0)
    cycles = effects[-round(len(effects) // longest * longest) :] if size else np.zeros(1)
    settled = x[at.LEVEL] + x[at.TREND] / (1 - system.settings[at.TREND_DAMPING])
    if size and not capacity:
        unseen = filtered.belief.covariance[at.TRANSIENT, at.TRANSIENT]
        settled += (float(records[:, at.TRANSIENT_AHEAD].var()) + unseen) / 2
    level = x[at.LEVEL : at.LEVEL + 1]
    return {
        "level": float(_mean_at(level, capacity)[0]),
        "trend": math.expm1(min(x[at.TREND], _LARGEST_LOG)),
        "persistence": _persistence(counts, _mean_at(level + effects, capacity)),
        "long_run_mean": float(_mean_at(settled + cycles, capacity).mean()),
    }


def _persistence(counts: Floats, shape: Floats) -> float:
    """The lag-1 autocorrelation that seasons and covariates leave, without the bias of a short
    series: that is about -(1 + 4 rho) / n (Marriott and Pope 1954)."""
    seen = ~np.isnan(counts)
    n, n_pairs = int(np.count_nonzero(seen)), int(np.count_nonzero(seen[1:] & seen[:-1]))
    if n_pairs < 5 or not (total := float(counts[seen].sum())):
        return 0.0
    due = shape * (total / (float(shape[seen].sum()) + 1e-300)) + 1e-100
    errors = np.where(seen, (counts - due) / np.sqrt(due), 0.0)
    correlation = float(errors[1:] @ errors[:-1]) / (float(errors @ errors) + 1e-9)
    correlation *= (n - 1) / n_pairs
    return min(max((n * correlation + 1) / (n - 4), 0.0), _MOST_PERSISTENCE)
