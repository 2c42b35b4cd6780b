"""The charts of the reports."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from inar_engine.arrays import Floats
from service.pages.blocks import percent
from service.pages.drawing import AMBER, BLUE, INK, MUTED, PALE, count_axis, legend, tint, width_of
from worker.schemas.base import Json
from worker.schemas.series import Prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OVERVIEW_POINTS = 1_000
_MOST_BANDS = 4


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
    series: Prepared,
    first: int,
    fitted: Sequence[float | None] | None,
    steps: Sequence[Json],
    axes: "Axes",
) -> None:
    size = len(series.values)
    past, values = np.arange(first, size), np.array(series.values[first:], dtype=float)
    dots = 2.6 if len(past) <= 30 * width_of(axes) else 1.2
    axes.plot(
        past,
        values,
        color=INK,
        lw=0.9,
        marker="o",
        ms=dots,
        mew=0,
        label="Observed",
        zorder=3,
        clip_on=False,
    )
    if fitted:
        axes.plot(past, np.array(fitted[first:], dtype=float), color=AMBER, lw=1.1, label="Fitted")
    if steps:
        edges = np.arange(size, size + len(steps) + 1) - 0.5
        bands = bands_of(steps[0]["quantiles"])
        for depth, (lower, upper, label) in enumerate(bands, 1):
            low, high = ([step["quantiles"][level] for step in steps] for level in (lower, upper))
            shade = tint(0.08 + 0.36 * depth / len(bands) - 0.08 * (depth == 1))
            axes.stairs(high, edges, baseline=low, fill=True, color=shade, label=label)
        medians = [step["median"] for step in steps]
        axes.stairs(
            medians,
            edges,
            baseline=None,
            color=BLUE,
            lw=2,
            label="Median",
            clip_on=False,
            zorder=3,
        )
        axes.axvline(size - 0.5, color=MUTED, lw=0.7, ls=(0, (3, 3)))
    _time_axis(axes, series, first, size + len(steps))
    axes.use_sticky_edges = False
    axes.autoscale(axis="y")
    bottom, top = axes.get_ylim()
    count_axis(axes, bottom if bottom > top / 2 else 0)
    legend(axes, 5 if width_of(axes) > 6 else 3)


def overview(series: Prepared, first: int, axes: "Axes") -> None:
    """A long series is drawn as the least and greatest value of each short run."""
    values = np.array(series.values, dtype=float)
    starts = np.arange(0, len(values), math.ceil(len(values) / _OVERVIEW_POINTS))
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    axes.axvspan(first - 0.5, len(values) - 0.5, color=tint(0.12), lw=0)
    axes.plot(starts.repeat(2), extremes.ravel(), color=INK, lw=0.6)
    _time_axis(axes, series, 0, len(values))
    count_axis(axes, 0, ticks=2)


def season(series: Prepared, factors: Floats, axes: "Axes") -> None:
    first, stop = len(series.values), len(series.values) + len(factors)
    axes.axhline(1, color=MUTED, lw=0.7)
    dots = 3 if len(factors) <= 60 else 0
    axes.plot(np.arange(first, stop), factors, "o-", color=BLUE, lw=1.4, ms=dots)
    axes.set_ylim(0, 1.1 * max(1, *factors))
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter("× {x:g}")
    _time_axis(axes, series, first, stop)


def frequencies(ranges: Sequence[Json], axes: "Axes") -> None:
    places = np.arange(len(ranges))
    axes.bar(places, [each["observed"] for each in ranges], 0.82, color=PALE, label="Observed")
    axes.plot(
        places, [each["fitted"] for each in ranges], "o-", color=AMBER, lw=1, ms=3, label="Fitted"
    )
    labels = [f"{each['lower']:,}{'+' if each['upper'] is None else ''}" for each in ranges]
    every = math.ceil(len(ranges) * (max(map(len, labels)) + 2) / 36)
    axes.set_xticks(places[::every], labels[::every])
    grouped = any(each["upper"] not in (None, each["lower"]) for each in ranges)
    axes.set_xlabel("Count, in ranges" if grouped else "Count")
    axes.margins(y=0.1)
    count_axis(axes, 0)
    legend(axes, 2)


def autocorrelation(acf: Sequence[float | None], n: int, axes: "Axes") -> None:
    heights, chance = np.nan_to_num(np.array(acf, dtype=float)), 1.96 / math.sqrt(n)
    axes.axhspan(-chance, chance, color=tint(0.14), lw=0, label="95% range of chance")
    axes.bar(np.arange(1, len(acf) + 1), heights, 0.45, color=BLUE)
    axes.axhline(0, color=MUTED, lw=0.7)
    reach = 1.15 * max(2 * chance, *np.abs(heights))
    axes.set(xlabel="Lag", xlim=(0.3, len(acf) + 0.7), ylim=(-reach, reach))
    axes.locator_params(axis="x", integer=True, nbins=6)
    axes.locator_params(axis="y", nbins=5)
    legend(axes, 1)


def calibration(shares: Sequence[float], axes: "Axes") -> None:
    width = 1 / len(shares)
    axes.bar((np.arange(len(shares)) + 0.5) * width, shares, 0.9 * width, color=PALE)
    axes.axhline(width, color=AMBER, lw=1.2, label="Perfect calibration")
    axes.set(
        xlabel="Place in the forecast distribution",
        xlim=(0, 1),
        ylim=(0, 1.1 * max(1.5 * width, *shares)),
    )
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter("{x:.0%}")
    legend(axes, 1)


def by_step(model: Sequence[float | None], history: Sequence[float | None], axes: "Axes") -> None:
    steps = np.arange(1, len(model) + 1)
    for scores, color, label in ((model, BLUE, "The model"), (history, AMBER, "The history")):
        axes.plot(steps, np.array(scores, dtype=float), "o-", color=color, ms=4, label=label)
    axes.set(
        xlabel="Steps ahead", xlim=(0.5, len(model) + 0.5), ylim=(0, 1.15 * axes.get_ylim()[1])
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    legend(axes, 2)


def paths(drawn: Sequence[Sequence[int]], axes: "Axes") -> None:
    steps = np.arange(1, len(drawn[0]) + 1)
    for number, path in reversed(list(enumerate(drawn))):
        axes.plot(steps, path, "o-", color=PALE if number else BLUE, lw=1, ms=2, clip_on=False)
    axes.set_xlabel("Step")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    count_axis(axes, 0)


def pmfs(margin: Sequence[float], innovation: Sequence[float], axes: "Axes") -> None:
    axes.bar(np.arange(len(margin)), margin, 0.82, color=PALE, label="Margin")
    if innovation:
        axes.plot(innovation, "o-", color=AMBER, lw=1, ms=3, label="Innovation")
    axes.set(xlabel="Count", ylabel="Probability")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    legend(axes, 2)


def _time_axis(axes: "Axes", series: Prepared, first: int, stop: int) -> None:
    """Ticks stand on slots and carry the series' own times, one on the first step ahead."""

    def label(slot: int) -> str:
        times = series.times(slot, slot + 1)
        return times[0][:16].replace("T", "\n") if times else f"{slot + 1:,}"

    every = math.ceil((stop - first) / (0.9 * width_of(axes)))
    anchor = len(series.values)
    slots = range(first + (anchor - first) % every, stop, every)
    axes.set_xticks(slots, [label(slot) for slot in slots])
    axes.set_xlim(first - 0.5, stop - 0.5)
