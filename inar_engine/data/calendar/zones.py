"""Time zones: the offsets of a named clock, and times moved onto it."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from inar_engine.arrays import Ints
from inar_engine.data.calendar.frequency import HOUR, MINUTE, WEEK
from inar_engine.data.calendar.moments import Moments
from inar_engine.data.faults import quote
from inar_engine.errors import InputError

_EPOCH = datetime(1970, 1, 1)
# Python's dates end at the years 1 and 9999, and no clock changes in the week next to either.
_EARLIEST = int((datetime.min - _EPOCH).total_seconds()) + WEEK
_LATEST = int((datetime.max - _EPOCH).total_seconds()) - WEEK


def zone_named(name: str) -> ZoneInfo:
    """The zone of an IANA name. Raises InputError."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError, ImportError, RecursionError):
        message = f"There is no time zone {quote(name)}. Give an IANA name, such as Europe/Berlin."
        raise InputError(message, "timezone") from None


def zone_of(times: Any) -> str | None:
    """The name of the zone that datetimes or a pandas index are in, if it has one."""
    zone = getattr(next(iter(times), None), "tzinfo", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def offsets_at(instants: Ints, name: str) -> Ints:
    """The zone's offsets at these seconds from 1970 in UTC."""
    zone = zone_named(name)
    epoch = _EPOCH.replace(tzinfo=zone)
    return _piecewise(instants, lambda since: zone.fromutc(epoch + since).utcoffset())


def offsets_on_wall(wall: Ints, name: str, fold: int = 0) -> Ints:
    """The zone's offsets at these local times. Near a change, `fold` 1 picks the later offset."""
    zone = zone_named(name)
    return _piecewise(wall, lambda since: zone.utcoffset((_EPOCH + since).replace(fold=fold)))


def _piecewise(
    seconds: Ints,
    offset_of: Callable[[timedelta], timedelta | None],
    widths: tuple[int, ...] = (WEEK, HOUR, 1),
) -> Ints:
    """Asks the zone only at the ends of each week, and looks closer where they differ."""

    def at(second: int) -> int:
        offset = offset_of(timedelta(seconds=min(max(second, _EARLIEST), _LATEST)))
        return round(offset.total_seconds() / MINUTE) * MINUTE if offset else 0

    width = widths[0]
    blocks, block_of = np.unique(seconds // width, return_inverse=True)
    starts = (blocks * width).tolist()
    offsets = np.array([at(start) for start in starts], np.int64)[block_of]
    changing = offsets != np.array([at(start + width - 1) for start in starts])[block_of]
    if changing.any():
        offsets[changing] = _piecewise(seconds[changing], offset_of, widths[1:])
    return offsets


def in_zone(moments: Moments, name: str | None) -> Moments:
    """The times on the zone's clock. Dates, and longer spans, are on every clock.

    Of a local time that stands twice as the clocks go back, the one given first is the earlier,
    unless the times run backwards.
    """
    if name is None or len(moments) == 0 or moments.style not in ("local", "zoned"):
        return moments
    if moments.style == "zoned":
        offsets = offsets_at(moments.instants, name)
        return Moments("zoned", moments.instants + offsets, offsets)
    wall = moments.wall
    offsets, later = offsets_on_wall(wall, name), offsets_on_wall(wall, name, fold=1)
    seen: set[int] = set()
    for row in np.flatnonzero(later < offsets)[:: 1 if wall[0] <= wall[-1] else -1].tolist():
        if wall[row] in seen:
            offsets[row] = later[row]
        seen.add(wall[row])
    return Moments("zoned", wall, offsets)
