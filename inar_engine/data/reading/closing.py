"""The stages that tell closed slots from skipped ones."""

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.calendar import closures
from inar_engine.data.calendar.frequency import DAY, HOUR
from inar_engine.data.reading.draft import Draft
from inar_engine.warnings import Notice

# With more of its slots skipped than this, a series is likelier a list of events or of sale days.
_MOSTLY = 0.5


def close_absent(draft: Draft) -> None:
    """Close the slots that never have a row, and report the other skipped times."""
    if draft.calendar is None or draft.rows is None or (has_row := draft.has_row).all():
        return
    # With gaps=zero the counts speak, unless covariates lack the same rows.
    if not draft.skipped_is_zero or draft.columns:
        closure = closures.from_absent_rows(draft.calendar, has_row)
        draft.calendar = closures.with_closure(draft.calendar, closure)
    closed = draft.calendar.closed(0, len(has_row))
    if len(rare := np.flatnonzero(closed & has_row & (draft.values > 0))):
        draft.warn(
            "series_assumption",
            f"{len(rare):,} values, first at {draft.when(int(rare[0]))}, were left out, as those "
            "slots are closed nearly every time. To keep them open, give them a row each time.",
        )
    if draft.calendar.closure:
        _spread_future(draft)
    skipped = np.flatnonzero(~has_row & ~closed)
    if len(skipped) and not draft.skipped_is_zero:
        draft.warnings.append(_gaps(draft, len(skipped), int(skipped[0]), int((~closed).sum())))


def _gaps(draft: Draft, n_skipped: int, first: int, n_open: int) -> Notice:
    calendar = draft.calendar
    assert calendar
    message = (
        f"At frequency {calendar.frequency}, {n_skipped:,} of {n_open:,} times are skipped, first "
        f'{draft.when(first)}. They are read as missing; "gaps": "zero" reads them as zeros.'
    )
    if n_skipped > _MOSTLY * n_open:
        advice = "If the times are those of single events, give aggregate and a frequency."
        return Notice("gaps_filled", f"{message} {advice}", "warning")
    is_early = calendar.local(first, first + 1).astype(np.int64)[0] % DAY <= 3 * HOUR
    if calendar.style == "local" and n_skipped * calendar.step.length == HOUR and is_early:
        message += " If the clocks went forward, give timezone."
    return Notice("gaps_filled", message)


def _spread_future(draft: Draft) -> None:
    """Like the past, the future of a covariate has an entry only for each open slot."""
    assert draft.calendar
    size = len(draft.values)
    for name, column in draft.columns.items():
        future = column[size:]
        closed = draft.calendar.closed(size, size + len(future))
        if len(future) == 0 or np.isnan(future[closed]).all():
            continue
        steps = draft.calendar.open_slots_from(size, len(future)) - size
        draft.require_room(int(steps[-1]) // 10, draft.calendar.frequency, "covariates")
        spread = np.full(steps[-1] + 1, np.nan)
        spread[steps] = future
        draft.columns[name] = np.append(column[:size], spread)


def close_empty(draft: Draft) -> Floats | None:
    """Close the slots that are always empty too, and blank all that are closed.

    Returns
    -------
    array or None
        The values as they were, if the closure was learnt from them alone.
    """
    if draft.calendar is None or len(draft.values) == 0:
        return None
    absent = draft.calendar.closure
    closure = closures.from_counts(draft.calendar, draft.values)
    if closure is None:
        return None
    draft.calendar = closures.with_closure(draft.calendar, closure)
    written = draft.values
    draft.values = np.where(draft.calendar.closed(0, len(written)), np.nan, written)
    message = f"Always closed, and so forecast as 0: {closures.describe(draft.calendar)}."
    if absent and draft.columns:
        message += " Future covariates and exposure have one entry for each open step."
    draft.warn("closed_slots", message)
    return written if closure.from_zeros else None
