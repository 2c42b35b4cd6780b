"""The stages that make counts of values: running totals, negative corrections and a capacity."""

import numbers
from itertools import pairwise

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.faults import MAX_FAULTS, SeriesError
from inar_engine.data.reading.draft import Draft
from inar_engine.data.sample import LARGEST_COUNT, Sample
from inar_engine.errors import InputError
from inar_engine.warnings import Notice

# Counts in no order rise ten times without a fall about once in 40 million tries. A running total
# falls now and then, when it is corrected or starts a new year.
_LEAST_RISES, _RISES_A_FALL = 10, 10
# A straight line of ten values has a lag-1 correlation of 0.7.
_LEAST_CORRELATION = 0.5


def require_whole(values: Floats) -> None:
    """Refuse what is neither missing nor a whole number that a float holds exactly."""
    bad = (np.abs(values) > 2**53) | (np.floor(values) < values)
    if np.count_nonzero(bad):
        index = int(bad.argmax())
        message = f"{values[index]:g} is not a count: a whole number from 0 to {LARGEST_COUNT:,}"
        raise InputError(message, "series", index)


def take_differences(draft: Draft) -> None:
    """With `cumulative`, each count is its total less the one before."""
    if not draft.fields.get("cumulative") or draft.fields.get("aggregate"):
        return
    # A total stands still through closed slots, and through skipped ones that are zeros.
    moves = draft.has_row | (not draft.skipped_is_zero)
    if draft.calendar:
        moves &= draft.has_row | ~draft.calendar.closed(0, len(moves))
    totals = draft.values[moves]
    draft.values[moves] = np.diff(totals, prepend=np.nan)
    if lost := np.count_nonzero(np.isnan(totals[:-1]) & ~np.isnan(totals[1:])):
        message = f"{lost:,} totals follow a missing one, so their own counts are missing too."
        draft.warn("values_adjusted", message)


def settle_negatives(draft: Draft) -> None:
    """Refuse counts below 0, or read them as `negative` says."""
    is_negative = draft.values < 0
    if not np.count_nonzero(is_negative):
        return
    slots, policy = np.flatnonzero(is_negative), draft.fields.get("negative")
    if policy in ("zero", "missing"):
        draft.values[slots] = 0 if policy == "zero" else np.nan
        message = f"Negative counts were read as {policy}: {len(slots):,}, first at "
        draft.warn("values_adjusted", f"{message}{draft.when(int(slots[0]))}.")
        return
    faults = []
    for slot in slots[:MAX_FAULTS].tolist():
        value, where = draft.values[slot], f" at {draft.when(slot)}" if draft.calendar else ""
        what = f"{value:.0f}{where} is not a count: a whole number from 0 up"
        if draft.fields.get("cumulative"):
            what = f"The running total falls by {-value:,.0f}{where}"
        advice = "If it is a correction, give negative=zero or negative=missing"
        faults.append(draft.fault(f"{what}. {advice}.", slot))
    raise SeriesError(*faults, choices={"negative": ["zero", "missing"]})


def checked_capacity(draft: Draft) -> int | None:
    """The capacity, if it is given and no count exceeds it."""
    capacity: object = draft.fields.get("capacity")
    if capacity is None:
        return None
    is_number = isinstance(capacity, numbers.Real) and not isinstance(capacity, bool)
    if not (is_number and 1 <= (most := float(str(capacity))) <= 2**53 and most.is_integer()):
        raise InputError("A capacity is a whole number from 1 up.", "capacity")
    faults = [
        draft.fault(
            f"{draft.values[slot]:,.0f} at {draft.when(slot)} is over the capacity of {most:,.0f}.",
            slot,
        )
        for slot in np.flatnonzero(draft.values > most)[:MAX_FAULTS].tolist()
    ]
    if faults:
        raise SeriesError(*faults)
    return int(most)


def doubt_running_total(sample: Sample) -> Sample:
    """The sample, with a warning if its values hardly ever fall."""
    if sample.correlation < _LEAST_CORRELATION and sample.n == len(sample.values):
        return sample
    start: list[float] = sample.values[:8].tolist()  # Most series show here that they are none.
    if sum(after < before for before, after in pairwise(start)) > 1:
        return sample
    changes = np.diff(sample.values[~np.isnan(sample.values)])
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if rises < _LEAST_RISES or rises < _RISES_A_FALL * falls:
        return sample
    message = (
        f"The values rise {rises:,} times and fall {falls:,} times, as a running total does. They "
        "were read as counts. If they are totals, give cumulative=true."
    )
    return sample._replace(warnings=(*sample.warnings, Notice("series_assumption", message)))
