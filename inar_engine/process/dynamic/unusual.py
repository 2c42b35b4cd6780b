"""Warnings that name what the filter passed over: idle runs, outliers and shifts."""

from collections.abc import Callable, Iterator

import numpy as np

from inar_engine.kernel.dynamic import layout as at
from inar_engine.model.dynamic.model import DynamicModel
from inar_engine.process.dynamic.filtering import Filtered
from inar_engine.warnings import Notice

# A value is named where the chance that it is no outlier is under this.
_REGULAR = 0.1
_MOST_NAMED = 5
# A shift has lasted once the values of so many slots, or of the fewest, stay on its side.
_LASTING, _FEWEST_LASTING = 8, 4


def notices(model: DynamicModel, filtered: Filtered) -> Iterator[Notice]:
    """The warnings about a filtered series."""

    def name(slot: int) -> str:
        return model.calendar.times(slot, slot + 1)[0] if model.calendar else f"index {slot}"

    closures = [run for run in filtered.idle if run.start]
    if len(closures) < len(filtered.idle):
        message = (
            f"The zeros before {name(filtered.idle[0].stop)} are too many for the counts that "
            "follow. They are taken for the time before a launch, and left out."
        )
        if is_doubtful := np.count_nonzero(filtered.counts > 0) < _FEWEST_LASTING:
            message += " If these are rare events instead, the forecast is too high: name p-inar."
        yield Notice("late_start", message, "warning" if is_doubtful else "info")
    if closures:
        spans = [f"from {name(run[0])} to {name(run[-1])}" for run in closures[-_MOST_NAMED:]]
        message = f"Zeros are taken for a closure, and left out: {_listed(spans, len(closures))}."
        yield Notice("past_closure", message)
    if (filtered.records[:, at.REGULAR] < _REGULAR).any():
        yield from _outliers(filtered, name, model.shifts)


def _listed(items: list[str], n_all: int) -> str:
    return ", ".join(items) + (f" and {n_all - len(items)} more" if n_all > len(items) else "")


def _outliers(filtered: Filtered, name: Callable[[int], str], may_shift: bool) -> Iterator[Notice]:
    seen = np.flatnonzero(~np.isnan(filtered.counts))
    counts, records = filtered.counts[seen], filtered.records[seen]
    due, is_far = records[:, at.MEAN], records[:, at.REGULAR] < _REGULAR
    sides = np.sign(records[:, at.SURPRISE]) * is_far

    # A shift is two outliers on one side, after which the next values stay on that side.
    shifts = []
    for k in np.flatnonzero((sides[:-1] * sides[1:] > 0) & may_shift).tolist():
        later = np.log((counts[k : k + _LASTING] + 0.5) / (due[k] + 0.5)) * sides[k]
        if is_far[k] and len(later) >= _FEWEST_LASTING and later.min() > later[:2].min() / 2:
            shifts.append(k)
            is_far[k : k + _LASTING] = False
    if shifts:
        items = [
            f"{name(seen[k])} (from {_about(due[k])} to {_about(counts[k : k + _LASTING].mean())})"
            for k in shifts[-_MOST_NAMED:]
        ]
        yield Notice("level_shift", f"The counts shifted at {_listed(items, len(shifts))}.")

    def described(k: int) -> str:
        return f"{counts[k]:.0f} at {name(seen[k])} ({_about(due[k])} was due)"

    if is_far[-1]:
        is_far[-1] = False
        guess = "may be incomplete" if sides[-1] < 0 else "may be an error, or the start of a rise"
        message = (
            f"The last value, {described(len(seen) - 1)}, is far from what was due, and {guess}. "
            "It hardly moves the forecast; more values like it would."
        )
        yield Notice("unusual_last_value", message)
    if len(far := np.flatnonzero(is_far)):
        farthest = far[np.argsort(records[far, at.REGULAR], kind="stable")[:_MOST_NAMED]]
        items = [described(k) for k in sorted(farthest.tolist())]
        message = f"Taken for outliers, which hardly move the forecast: {_listed(items, len(far))}."
        yield Notice("outliers", message)


def _about(mean: float) -> str:
    return f"about {mean:.0f}" if mean >= 10 else f"about {mean:.2g}"
