"""The charts whose horizontal axis is a series' time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.calendar import Calendar
from service.pages.blocks import percent
from service.pages.drawing import AMBER, BLUE, INK, MUTED, RED, count_axis, legend, tint, width_of
from worker.schemas.base import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OVERVIEW_POINTS = 1_000
_MOST_BANDS = 4
_MOST_WEEKDAYS = 14
_NARROW_PAST = 40
_DASHED: Any = {"color": MUTED, "lw": 0.7, "ls": (0, (3, 3))}


@dataclass(frozen=True)
class History:
    """A series as it is drawn."""

    values: Sequence[int | None]
    calendar: Calendar | None

    @classmethod
    def of(cls, kept: Json) -> Self:
        """From a result's `history`."""
        return cls(kept["observed"], kept["calendar"] and Calendar.from_json(kept["calendar"]))

    def __len__(self) -> int:
        return len(self.values)


def bands_of(quantiles: Iterable[str]) -> list[tuple[str, str, str]]:
    """The quantiles in pairs from the outside in, each with its label."""
    levels = sorted(quantiles, key=float)
    bands = []
    for lower, upper in list(zip(levels, reversed(levels), strict=True))[: len(levels) // 2]:
        low, high = float(lower), float(upper)
        central = math.isclose(low + high, 1)
        label = f"{percent(high - low)} range" if central else f"{percent(low)} to {percent(high)}"
        bands.append((lower, upper, label))
    return bands[:: math.ceil(len(bands) / _MOST_BANDS) or 1]


def fan(
    history: History,
    first: int,
    fitted: Sequence[float | None] | None,
    steps: Sequence[Json],
    axes: "Axes",
) -> None:
    """The values from slot `first` on, and the forecast."""
    size = len(history)
    first = _room_for(axes, first, size, len(steps))
    _observed(axes, history, first)
    if fitted:
        past = np.arange(first, size)
        axes.plot(past, np.array(fitted[first:], dtype=float), color=AMBER, lw=1.1, label="Fitted")
    if steps:
        quantiles = {q: [step["quantiles"][q] for step in steps] for q in steps[0]["quantiles"]}
        _forecast(axes, size, quantiles, [step["median"] for step in steps], "Median")
    _finish(axes, history, first, size + len(steps), size)


def windows(history: History, first: int, forecasts: dict[int, Json], axes: "Axes") -> None:
    """A backtest's forecasts, by the slots at which they begin, over what happened."""
    first = _room_for(axes, first, min(forecasts), 0)
    _observed(axes, history, first)
    for origin, window in forecasts.items():
        _forecast(axes, origin, window["quantiles"], window["mean"], "Mean")
    _finish(axes, history, first, len(history), min(forecasts))


def judged(history: History, first: int, found: Json, axes: "Axes") -> None:
    """The newest values against their usual range, with those that raised an alert marked."""
    first = _room_for(axes, first, found["values"][0]["index"], 0)
    _observed(axes, history, first)
    values = found["values"]
    marked: Any = {"ls": "", "marker": "o", "zorder": 4, "clip_on": False}
    slots = np.array([value["index"] for value in values])
    lower, upper = (np.array([value[end] for value in values]) for end in ("lower", "upper"))
    axes.bar(slots, upper - lower, 1, bottom=lower, color=tint(0.25), label="Usual range")
    expected = np.array([value["expected"] for value in values], dtype=float)
    axes.hlines(expected, slots - 0.5, slots + 0.5, color=BLUE, lw=2, label="Expected")
    marks: dict[str, tuple[list[int], Any]] = {
        "Set aside": (found["down_weighted"], {"mec": AMBER, "mfc": "none", "ms": 6}),
        "Alert": ([value["index"] for value in values if value["alert"]], {"color": RED, "ms": 6}),
    }
    for label, (places, style) in marks.items():
        if shown := [slot for slot in places if slot >= first]:
            counts = np.array([history.values[slot] for slot in shown], dtype=float)
            axes.plot(shown, counts, label=label, **marked, **style)
    _finish(axes, history, first, len(history), int(slots[0]))


def overview(history: History, first: int, horizon: int, axes: "Axes") -> None:
    """The whole series, with the part that `fan` shows shaded."""
    first = _room_for(axes, first, len(history), horizon)
    axes.axvspan(first - 0.5, len(history) - 0.5, color=tint(0.12), lw=0)
    axes.plot(*_thinned(np.array(history.values, dtype=float)), color=INK, lw=0.6)
    _time_axis(axes, history, 0, len(history), len(history))
    count_axis(axes, 0, ticks=2)


def level(history: History, levels: Floats, axes: "Axes") -> None:
    axes.plot(*_thinned(np.array(history.values, dtype=float)), color="#c9d1da", lw=0.6)
    axes.plot(*_thinned(levels), color=BLUE, lw=1.6)
    _time_axis(axes, history, 0, len(history), len(history))
    count_axis(axes, 0, ticks=3)


def trend(history: History, growth: Floats, axes: "Axes") -> None:
    axes.axhline(0, color=MUTED, lw=0.7)
    axes.plot(*_thinned(100 * growth), color=BLUE, lw=1.4)
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda value, _: f"{round(value, 9):+g}%" if value else "0")
    _time_axis(axes, history, 0, len(history), len(history))


def factor(history: History, first: int, factors: Floats, axes: "Axes") -> None:
    """What multiplies the level, from slot `first` on."""
    slots, heights = _thinned(factors)
    axes.axhline(1, color=MUTED, lw=0.7)
    axes.plot(first + slots, heights, "o-", color=BLUE, lw=1.4, ms=3 * (len(factors) <= 60))
    axes.set_ylim(0, 1.1 * np.nanmax([1, *heights]))
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter("× {x:g}")
    calendar, stop = history.calendar, first + len(factors)
    _time_axis(axes, history, first, stop, first)
    if calendar and calendar.frequency == "P1D" and len(factors) <= _MOST_WEEKDAYS:
        days = calendar.local(first, stop).tolist()
        axes.set_xticks(range(first, stop), [f"{day:%a}" for day in days])


def _room_for(axes: "Axes", first: int, origin: int, horizon: int) -> int:
    """The first slot to draw. A narrow chart shows less of the past, to leave the rest legible."""
    return first if width_of(axes) > 6 else max(first, origin - max(_NARROW_PAST, 2 * horizon))


def _thinned(values: Floats) -> tuple[Any, Floats]:
    """Slots and heights. A long series is drawn as the least and greatest value of each run."""
    if len(values) <= _OVERVIEW_POINTS:
        return np.arange(len(values)), values
    starts = np.arange(0, len(values), math.ceil(len(values) / _OVERVIEW_POINTS))
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return starts.repeat(2), extremes.ravel()


def _observed(axes: "Axes", history: History, first: int) -> None:
    slots, values = np.arange(first, len(history)), np.array(history.values[first:], dtype=float)
    dots = 2.6 if len(slots) <= 30 * width_of(axes) else 1.2
    style: Any = {"lw": 0.9, "ms": dots, "mew": 0, "zorder": 3.5, "clip_on": False}
    axes.plot(slots, values, "o-", color=INK, label="Observed", **style)


def _forecast(axes: "Axes", origin: int, quantiles: Json, centre: list[Any], name: str) -> None:
    edges, bands = np.arange(origin, origin + len(centre) + 1) - 0.5, bands_of(quantiles)
    for depth, (lower, upper, label) in enumerate(bands, 1):
        shade = tint(0.08 + 0.36 * depth / len(bands) - 0.08 * (depth == 1))
        # Inner bands lie over the outer ones of any other forecast.
        style: Any = {"fill": True, "color": shade, "zorder": 1 + depth / 10, "label": label}
        axes.stairs(quantiles[upper], edges, baseline=quantiles[lower], **style)
    heights = np.array(centre, dtype=float)
    style = {"lw": 1.8, "label": name, "clip_on": False, "zorder": 3}
    axes.stairs(heights, edges, baseline=None, color=BLUE, **style)
    axes.axvline(origin - 0.5, **_DASHED)


def _finish(axes: "Axes", history: History, first: int, stop: int, anchor: int) -> None:
    _time_axis(axes, history, first, stop, anchor)
    axes.use_sticky_edges = False
    axes.autoscale(axis="y")
    bottom, top = axes.get_ylim()
    count_axis(axes, bottom if bottom > top / 2 and top - bottom > 5 else 0)
    legend(axes, 5 if width_of(axes) > 6 else 3)


def _time_axis(axes: "Axes", history: History, first: int, stop: int, anchor: int) -> None:
    """Ticks stand on slots and carry the series' own times. One is on the slot `anchor`."""

    def label(slot: int) -> str:
        if history.calendar is None:
            return f"{slot + 1:,}"
        return history.calendar.times(slot, slot + 1)[0][:16].replace("T", "\n")

    every = math.ceil((stop - first) / (0.9 * width_of(axes)))
    slots = range(first + (anchor - first) % every, stop, every)
    axes.set_xticks(slots, [label(slot) for slot in slots])
    axes.set_xlim(first - 0.5, stop - 0.5)
