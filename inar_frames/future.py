"""A request gives future covariates by their order alone, so their times are checked afterwards."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from operator import itemgetter

from inar_frames.output import time_of
from inar_frames.panel import Id, Json, Panel
from inar_frames.times import moment_of

# A weekday or a month counts as having no rows if it has this share of the fullest one's, at most.
_RARE = 0.25


def misdated(panel: Panel, forecast: Sequence[Json]) -> Iterator[tuple[Id, str]]:
    """Each series whose future rows are not for the times that they were used for, and why."""
    entries = {entry["id"]: entry for entry in panel.series}
    for name, rows in groupby(forecast, itemgetter("id")):
        waiting = panel.ahead.get(name, [])[::-1]
        for row in rows:
            if not waiting:
                break
            time, given = time_of(panel, row), waiting[-1]
            is_on_time = given == time or _same_moment(given, time)
            if row["mean"] == 0 and _takes_no_row(entries[name], time, is_on_time):
                continue
            if not is_on_time:
                advice = "Give a future row for each step, but for times that never have a row."
                yield (
                    name,
                    f"Step {row['step']} is {time}, but its row is that of {given}. {advice}",
                )
                break
            waiting.pop()


def _same_moment(given: object, time: object) -> bool:
    try:
        one, other = moment_of(str(given)), moment_of(str(time))
    except ValueError:
        return False
    return one == other or one.replace(tzinfo=None) == other.replace(tzinfo=None)


def _takes_no_row(entry: Json, time: str, is_on_time: bool) -> bool:
    """Whether a step that is 0 for certain is closed for want of rows, as a weekend may be."""
    if "times" not in entry or entry.get("gaps") == "zero" or entry.get("aggregate"):
        return False
    if entry.get("holidays") and not is_on_time:
        return True
    past = [moment_of(text) for text in entry["times"]]
    is_monthly = all(later - earlier > timedelta(27) for earlier, later in pairwise(past))

    def phase(moment: datetime) -> object:
        return moment.month if is_monthly else (moment.weekday(), moment.time())

    counts = Counter(map(phase, past))
    return counts[phase(moment_of(time))] <= _RARE * max(counts.values())
