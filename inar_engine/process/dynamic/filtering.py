"""A series through the filter, from the prior or from a state that was kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.errors import InputError
from inar_engine.kernel.dynamic import layout as at
from inar_engine.model.dynamic.idle import idle_runs
from inar_engine.model.dynamic.model import DynamicModel
from inar_engine.model.dynamic.state import Belief, KeptState
from inar_engine.process.dynamic.system import N_LEADING, System, Track

Watcher: TypeAlias = Callable[[Floats, Track], None]
"""Is shown the rows of each block of slots, and its track with every vector."""

# Slots whose rows are held at once.
BLOCK = 4096
# After so many slots nothing is left of a kept belief that more would change.
_LONGEST_WAIT = 20_000
# An offset that takes any mean to nothing.
_CLOSED = -100.0


@dataclass(frozen=True)
class Filtered:
    """A series and what the filter made of it."""

    counts: Floats
    """Its values, without those of idle runs."""
    idle: list[range]
    records: Floats
    belief: Belief
    """After the last slot."""


def without_idle(model: DynamicModel, values: Floats) -> tuple[Floats, list[range]]:
    """The values that the filter learns from, and the runs of zeros that are left out."""
    runs = idle_runs(values, model.periods, model.day)
    counts = values.copy()
    for run in runs:
        counts[run.start : run.stop] = np.nan
    return counts, runs


def blocks(stop: int, size: int = BLOCK) -> Iterator[tuple[int, int]]:
    """The start and the stop of each block."""
    return ((low, min(low + size, stop)) for low in range(0, stop, size))


def advance(
    system: System,
    belief: Belief,
    counts: Floats,
    first: int,
    offsets: Floats,
    watch: Watcher | None = None,
) -> Floats:
    """Filter the counts of the slots from `first` on, changing the belief; return the records."""
    model, records = system.model, np.empty((len(counts), at.N_RECORDED))
    work = np.zeros((2, system.design.width))
    for low, high in blocks(len(counts)):
        rows = system.design.rows(model.slots(first + low, first + high))
        track = Track(records[low:high], system.track(0, high - low if watch else 1).vectors)
        system.run(belief, counts[low:high], rows, offsets[low:high], track, work)
        if watch:
            watch(rows, track)
    return records


def filter_series(
    system: System, counts: Floats, idle: list[range], watch: Watcher | None = None
) -> Filtered:
    """Filter a whole series, whose idle runs have been left out.

    A kept state is taken up where the series follows its time. Values before that time are
    filtered with its seasons and coefficients, so that they are scored; and the state then takes
    over, unless they show that the last values have been revised. The state's own series, or a
    longer one, is filtered from the prior as it was at first.
    """
    model, kept = system.model, system.model.kept
    offsets = model.offsets(0, len(counts))
    belief, resumes = system.prior(system.first_means(counts, offsets)), _resumes_at(model, counts)
    if kept is None or resumes is None:
        system.wait(belief, N_LEADING)
        return Filtered(counts, idle, advance(system, belief, counts, 0, offsets, watch), belief)
    known, split = kept_belief(model, kept), min(max(resumes, 0), len(counts))
    columns = slice(at.FIRST_COLUMN, None)
    belief.mean[at.LEVEL], belief.mean[columns] = known.mean[at.LEVEL], known.mean[columns]
    belief.covariance[columns, columns] = known.covariance[columns, columns]
    system.wait(belief, N_LEADING)
    earlier = advance(system, belief, counts[:split], 0, offsets[:split], watch)
    if resumes <= len(counts) and _agree(counts[:split], kept.last_values):
        belief = known
        system.wait(belief, min(max(-resumes, 0), _LONGEST_WAIT))
    later = advance(system, belief, counts[split:], split, offsets[split:], watch)
    return Filtered(counts, idle, np.concatenate((earlier, later)), belief)


def kept_belief(model: DynamicModel, kept: KeptState) -> Belief:
    """A copy of the kept belief, with whatever `fixed` holds at other values."""
    belief = kept.belief.copy()
    for state, value in model.held.items():
        belief.mean[state] = value
        belief.covariance[state] = belief.covariance[:, state] = 0.0
    return belief


def _resumes_at(model: DynamicModel, counts: Floats) -> int | None:
    """The slot after the kept state's: None for the state's own series, and past the end where
    nothing tells."""
    kept, calendar = model.kept, model.calendar
    if kept is None:
        return None
    if model.first_slot <= 0:
        stop = kept.n_slots - model.first_slot
        is_own = 0 < stop <= len(counts) and _agree(counts[:stop], kept.last_values)
        return None if is_own else len(counts) + 1
    assert calendar is not None
    try:
        return calendar.slot_of(kept.time) + 1
    except InputError:
        message = f"the fitted model ends at {kept.time}, which is out of step with this series"
        raise InputError(message, "model", "state") from None


def _agree(counts: Floats, last_values: Floats) -> bool:
    size = min(len(counts), len(last_values))
    return not size or np.array_equal(counts[-size:], last_values[-size:], equal_nan=True)


def look_ahead(system: System, belief: Belief, first: int, closed: Bools) -> Floats:
    """The records of the slots from `first` on, of which no value is known."""
    offsets = np.where(closed, _CLOSED, system.model.offsets(first, first + len(closed)))
    belief, unknown, work = (
        belief.copy(),
        np.full(len(closed), np.nan),
        np.zeros((2, len(belief.mean))),
    )
    track, wider = system.track(len(closed)), system.widened()
    for low, high in blocks(len(closed)):
        rows = system.design.rows(system.model.slots(first + low, first + high))
        for each, start, stop in (system, low, max(low, 1)), (wider, max(low, 1), high):
            part = Track(track.records[start:stop], track.vectors)
            each.run(
                belief,
                unknown[start:stop],
                rows[start - low : stop - low],
                offsets[start:stop],
                part,
                work,
            )
    return track.records
