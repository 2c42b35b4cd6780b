"""A data frame in long form as the series of a request."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import narwhals as nw
import numpy as np

from inar_frames import times
from inar_frames.errors import FrameError

Json = dict[str, Any]
Id = str | int
Frame = nw.DataFrame[Any]

ID_COLUMN = "unique_id"
_MOST_STEPS = 10_000_000


@dataclass(frozen=True, slots=True)
class Columns:
    """The roles of a frame's columns."""

    id: str | None
    time: str | None
    target: str
    covariates: Sequence[str] = ()
    exposure: str | None = None

    @property
    def known_ahead(self) -> list[str]:
        return [*self.covariates, *filter(None, [self.exposure])]


@dataclass
class Panel:
    """The series of a frame, and what it takes to give their results the frame's ids and times."""

    frame: Frame
    columns: Columns
    series: list[Json] = field(default_factory=list)
    first_rows: dict[Id, int] = field(default_factory=dict)
    """By id, in the frame's order."""
    steps: dict[Id, range] = field(default_factory=dict)
    """Where times are whole numbers, which a request has no place for: those of each series."""
    ahead: dict[Id, list[Any]] = field(default_factory=dict)
    """The times for which each series' covariates are given, past its end."""
    errors: list[Json] = field(default_factory=list)
    warnings: list[Json] = field(default_factory=list)

    def fail(self, name: Id, detail: str) -> None:
        self.errors.append({"id": name, "code": "invalid_request", "detail": detail})


def as_frame(native: Any, what: str = "frame") -> Frame:
    try:
        frame = nw.from_native(native)
    except TypeError:
        kind = type(native).__name__
        raise FrameError(f"The {what} must be a pandas or Polars data frame, not {kind}.") from None
    collected: Frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    return collected


def read_panel(frame: Frame, columns: Columns, future: Frame | None, fields: Json) -> Panel:
    """Split a frame into series, each in time order.

    Parameters
    ----------
    frame, columns
        The rows, and the roles of their columns. Other columns are left alone.
    future
        The covariates past the end. Without it, they are in the last rows that have no count.
    fields
        The fields that every series gets.

    Raises
    ------
    FrameError
        If the whole frame is at fault. A series that is at fault is in the panel's `errors`.
    """
    _require(frame, [columns.id, columns.time, columns.target, *columns.known_ahead], "frame")
    panel, counts = Panel(frame, columns), _counts(frame[columns.target])
    known = {name: _cells(frame[name]) for name in columns.known_ahead}
    futures = {} if future is None else dict(_futures(future, columns))
    for name, rows, stamps in _groups(frame, columns):
        panel.first_rows[name] = min(rows)
        values = [counts[row] for row in rows]
        if known and future is None:
            while values and values[-1] is None:
                values.pop()
        size = len(values)
        later_times, later = futures.get(name, (stamps[size:], {}))
        own = {
            key: [cells[row] for row in rows] + later.get(key, []) for key, cells in known.items()
        }
        panel.ahead[name] = later_times
        entry: Json = {"id": name, "values": values, "times": stamps[:size]}
        if columns.covariates:
            entry["covariates"] = {key: own[key] for key in columns.covariates}
        if columns.exposure:
            entry["exposure"] = own[columns.exposure]
        if any(
            cell in (math.inf, -math.inf) for cells in (values, *own.values()) for cell in cells
        ):
            panel.fail(name, "A count or a covariate is infinite.")
        else:
            panel.series.append(entry)
    if columns.time is None or frame[columns.time].dtype.is_numeric():
        _undated(panel, fields)
    else:
        _dated(panel, fields)
    return panel


def _require(frame: Frame, names: Sequence[str | None], what: str) -> None:
    if absent := [name for name in names if name is not None and name not in frame.columns]:
        raise FrameError(
            f"The {what} has no column {absent[0]!r}. Its columns are {frame.columns[:20]}; "
            "id_col, time_col and target_col each name one. An index is no column."
        )
    if frame.is_empty():
        raise FrameError(f"The {what} has no rows.")


def _cells(column: nw.Series[Any]) -> list[Any]:
    """Numbers or words, with None for a missing one."""
    if column.dtype.is_numeric() or column.dtype == nw.Boolean:
        numbers = column.cast(nw.Float64).fill_null(math.nan).to_numpy().astype(float)
        return [None if number != number else number for number in numbers.tolist()]
    cells = zip(column.to_list(), column.is_null().to_list(), strict=True)
    return [
        None if missing else float(cell) if isinstance(cell, int | float) else str(cell)
        for cell, missing in cells
    ]


def _counts(column: nw.Series[Any]) -> list[Any]:
    cells = _cells(column)
    if words := [cell for cell in cells if isinstance(cell, str)]:
        raise FrameError(f"The column {column.name!r} must hold numbers, not {words[0][:40]!r}.")
    return [int(cell) if cell is not None and cell.is_integer() else cell for cell in cells]


def _groups(frame: Frame, columns: Columns) -> Iterator[tuple[Id, list[int], list[Any]]]:
    """Each series' id, its rows in time order, and their times."""
    names: list[Any] = [columns.target] * len(frame)
    if columns.id:
        if frame[columns.id].is_null().any():
            raise FrameError(f"The column {columns.id!r} has rows without an id.")
        names = frame[columns.id].to_list()
    numbers: dict[Any, int] = {}
    codes = np.array([numbers.setdefault(name, len(numbers)) for name in names])
    ids = [name if type(name) is int and abs(name) < 2**63 else str(name) for name in numbers]
    if len(set(map(str, ids))) < len(ids):
        raise FrameError(f"The column {columns.id!r} has different ids that are written alike.")
    distinct, places = times.sortable(frame[columns.time]) if columns.time else ([], codes)
    groups = np.split(np.lexsort((places, codes)), np.bincount(codes).cumsum()[:-1])
    for name, rows in zip(ids, groups, strict=True):
        stamps = [distinct[at] for at in places[rows].tolist()] if distinct else range(len(rows))
        yield name, rows.tolist(), list(stamps)


def _futures(future: Frame, columns: Columns) -> Iterator[tuple[Id, tuple[list[Any], Json]]]:
    _require(future, [columns.id, columns.time, *columns.known_ahead], "future")
    known = {name: _cells(future[name]) for name in columns.known_ahead}
    for name, rows, stamps in _groups(future, columns):
        later = {key: [cells[row] for row in rows] for key, cells in known.items()}
        yield name, (stamps if columns.time else [], later)


def _dated(panel: Panel, fields: Json) -> None:
    """Add the fields. Zeros for gaps rest on the whole frame's step and end, as in a file."""
    defaults: Json = {}
    if zone := times.zone_of(panel.frame[str(panel.columns.time)]):
        defaults["timezone"] = zone
    if fields.get("gaps") == "zero" or fields.get("aggregate"):
        stamps = [entry["times"] for entry in panel.series if entry["times"]]
        if "frequency" not in fields:
            defaults["frequency"] = times.common_frequency(stamps)
        if len(stamps) > 1:
            defaults["end"] = max(each[-1] for each in stamps)
        if (
            "end" in defaults
            and fields.get("aggregate")
            and "T" not in fields.get("frequency", "T")
        ):
            defaults["end"] = defaults["end"][:10]  # The day of the last event was observed whole.
    panel.series = [entry | defaults | fields for entry in panel.series]


def _undated(panel: Panel, fields: Json) -> None:
    """Lay series whose times are whole numbers on the widest step that holds them."""
    entries, panel.series = panel.series, []
    stride = math.gcd(*(time - each["times"][0] for each in entries for time in each["times"])) or 1
    zeros = fields.get("gaps") == "zero"
    end = max((time for entry in entries for time in entry["times"][-1:]), default=0)
    for entry in entries:
        name, stamps = entry["id"], entry.pop("times")
        last = end if zeros and panel.columns.time else max(stamps, default=0)
        steps = range(stamps[0], last + 1, stride) if stamps else range(0)
        if len(set(stamps)) < len(stamps):
            panel.fail(name, "Two rows have the same time.")
            continue
        if len(steps) > _MOST_STEPS:
            panel.fail(name, f"Its times span {len(steps):,} steps. Are they dates as numbers?")
            continue
        if skipped := len(steps) - len(stamps):
            entry = _spread(entry, stamps, steps, 0 if zeros else None)
        if skipped and not zeros:
            message = f"{skipped:,} of {len(steps):,} steps are skipped, and read as missing."
            notice = {"code": "gaps_filled", "severity": "info", "message": message}
            panel.warnings.append({"id": name} | notice)
        panel.steps[name] = steps
        panel.series.append(entry | fields)


def _spread(entry: Json, stamps: list[int], steps: range, filler: int | None) -> Json:
    def spread(cells: list[Any], gap: int | None = None) -> list[Any]:
        by_time: Mapping[int, Any] = dict(zip(stamps, cells, strict=False))
        return [by_time.get(step, gap) for step in steps] + cells[len(stamps) :]

    entry = entry | {"values": spread(entry["values"], filler)}
    if "covariates" in entry:
        entry["covariates"] = {key: spread(cells) for key, cells in entry["covariates"].items()}
    if "exposure" in entry:
        entry["exposure"] = spread(entry["exposure"])
    return entry
