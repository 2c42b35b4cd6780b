"""A job's tables as data frames, with the ids and times of the frame that was sent."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import narwhals as nw

from inar_frames import times
from inar_frames.errors import FrameError
from inar_frames.panel import Id, Json, Panel

_WHEN_EMPTY = {
    "errors": ("id", "code", "detail"),
    "warnings": ("id", "code", "severity", "message"),
    "scores": ("id",),
}


def time_of(panel: Panel, row: Json, column: str = "time") -> Any:
    """A row's time, or its origin. Whole numbers are counted on from the series' own."""
    if not panel.steps:
        return row[column]
    steps = _steps(panel, row["id"])
    if "origin" in row:
        slot = row["origin"] - 1 + (row["step"] if column == "time" else 0)
    else:
        slot = row["index"] if "index" in row else len(steps) - 1 + row["step"]
    return steps.start + slot * steps.step


def number_newest(panel: Panel, rows: Sequence[Json]) -> None:
    """Give each row its `index`, where the rows of an undated series are its newest values."""
    left = Counter(row["id"] for row in rows)
    for row in rows if panel.steps else ():
        row["index"] = len(_steps(panel, row["id"])) - left[row["id"]]
        left[row["id"]] -= 1


def _steps(panel: Panel, name: Id) -> range:
    """An id that the frame lacks is that of the sum, whose series all end together."""
    return panel.steps[name] if name in panel.steps else max(panel.steps.values(), key=len)


def frame_of(panel: Panel, table: str, rows: Sequence[Json]) -> Any:
    """The rows in a frame of the sender's kind, under the sender's names."""
    roles, backend = panel.columns, panel.frame.implementation
    keys = list(rows[0] if rows else _WHEN_EMPTY.get(table, ("id",)))
    names = {"id": roles.id, "time": roles.time or "index", "observed": roles.target}
    left_out = {"index", "step"} if "origin" not in keys and "time" in keys else {"index"}
    columns: list[nw.Series[Any]] = []
    for key in keys:
        name = names.get(key, key)
        if name is None or key in left_out:
            continue
        if key == "id":
            column = _ids(panel, [row["id"] for row in rows])
        elif key in ("time", "origin"):
            cells = [time_of(panel, row, key) for row in rows]
            if roles.time:
                column = times.column_like(panel.frame[roles.time], cells)
            else:
                column = nw.new_series(name, cells, backend=backend)
        else:
            cells = [row.get(key) for row in rows]
            column = nw.new_series(name, cells, _dtype(cells), backend=backend)
        columns.append(column.alias(name))
    if len({column.name for column in columns}) < len(columns):
        taken = [name for name in names.values() if name in keys and name not in names]
        raise FrameError(f"The result has a column {taken[0]!r} of its own: rename the frame's.")
    parts = [nw.maybe_reset_index(column).to_frame() for column in columns]
    return nw.concat(parts, how="horizontal").to_native()


def _ids(panel: Panel, ids: list[Id | None]) -> nw.Series[Any]:
    """Of the frame's own type, unless an id that is not the frame's stands among them."""
    own = panel.frame[str(panel.columns.id)]
    if all(name in panel.first_rows for name in ids):
        return own[[panel.first_rows[name] for name in ids if name is not None]]
    if all(isinstance(name, int) for name in ids):
        return nw.new_series(own.name, ids, nw.Int64, backend=own.implementation)
    texts = [None if name is None else str(name) for name in ids]
    return nw.new_series(own.name, texts, nw.String, backend=own.implementation)


def _dtype(cells: list[Any]) -> Any:
    """NumPy's integers have no missing value, so a column of counts that has one is of floats."""
    kinds = set(map(type, cells))
    if not cells or str in kinds:
        return nw.String
    if bool in kinds:
        return nw.Boolean if kinds == {bool} else None
    return nw.Int64 if kinds == {int} else nw.Float64
