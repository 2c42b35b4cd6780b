"""The charts of the reports, but for those over time."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from service.pages.drawing import (
    AMBER,
    BLUE,
    INK,
    MUTED,
    PALE,
    RED,
    count_axis,
    legend,
    tint,
    width_of,
)
from worker.schemas.base import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Past this distance from the best, every model is out of the running alike.
_FARTHEST_DELTA = 30
_BOX = ("minimum", "lower_quartile", "upper_quartile", "maximum")
_ESTIMATOR_COLOURS = (BLUE, AMBER, "#2a9d76", "#9a5fc0", MUTED, RED)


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


def ranking(deltas: dict[str, float], criterion: str, axes: "Axes") -> None:
    """The names of models are the catalogue's, and so no caller's text."""
    places, reach = np.arange(len(deltas)), np.clip(max(deltas.values()), 4, _FARTHEST_DELTA)
    axes.axvspan(0, 2, color=tint(0.14), lw=0, label="Hardly worse than the best")
    for place, delta in zip(places, deltas.values(), strict=True):
        end, colour = min(delta, reach), BLUE if delta <= 2 else MUTED
        axes.hlines(place, 0, end, color=colour, lw=1)
        axes.plot(end, place, ">" if delta > reach else "o", color=colour, ms=5, clip_on=False)
        words = f"{delta:,.1f}" if place else "best"
        axes.annotate(words, (end, place), (7, 0), textcoords="offset points", va="center")
    room = 20 if width_of(axes) < 6 else 60
    axes.set_yticks(places, [textwrap.fill(name, room) for name in deltas])
    axes.set(xlabel=f"{criterion} above the best", xlim=(0, 1.2 * reach))
    axes.set_ylim(len(deltas) - 0.5, -0.5)
    axes.grid(False)
    legend(axes, 1)


def boxes(groups: dict[tuple[int, int], dict[str, Json]], axes: "Axes") -> None:
    """For each scenario, by number and length, a box for each estimator's accuracy."""
    names = list(dict.fromkeys(name for group in groups.values() for name in group))
    width, inside = 0.8 / len(names), []
    for place, group in enumerate(groups.values()):
        for name, accuracy in group.items():
            at = place + (names.index(name) + 0.5) * width - 0.4
            colour = _colour(names.index(name))
            # Store format 1 has only the median.
            known: Json = dict.fromkeys(_BOX, accuracy["median"]) | accuracy
            least, lower, upper, most = (known[key] for key in _BOX)
            axes.vlines(at, least, most, color=colour, lw=0.8)
            axes.bar(at, upper - lower, 0.7 * width, bottom=lower, color=colour, label=name)
            line = "white" if upper > lower else colour
            axes.hlines(
                accuracy["median"], at - 0.35 * width, at + 0.35 * width, color=line, zorder=3
            )
            fence = 3 * (upper - lower)
            inside += [max(least, lower - fence), min(most, upper + fence)]
            if accuracy["true"] is not None:
                inside.append(accuracy["true"])
                axes.hlines(
                    accuracy["true"], place - 0.46, place + 0.46, INK, "--", lw=0.9, zorder=4
                )
    margin = 0.05 * (np.ptp(inside) or 1)
    axes.set(xlim=(-0.5, len(groups) - 0.5), ylim=(min(inside) - margin, max(inside) + margin))
    every = math.ceil(len(groups) / (2 * width_of(axes)))
    labels = [f"{number}\n{length:,}" for number, length in groups]
    axes.set_xticks(range(0, len(groups), every), labels[::every])
    axes.set_xlabel("Scenario, and its length")
    legend(axes, max(int(7 * width_of(axes)) // max(map(len, names)), 1))


def errors_by_length(curves: dict[str, dict[int, float]], axes: "Axes") -> None:
    for number, (name, errors) in enumerate(curves.items()):
        lengths = sorted(errors)
        heights = [errors[length] for length in lengths]
        axes.loglog(lengths, heights, "o-", color=_colour(number), lw=1.2, ms=3, label=name)
    axes.minorticks_off()
    lengths = sorted({length for errors in curves.values() for length in errors})
    marked = lengths[:: math.ceil(len(lengths) / 5)]
    axes.set_xticks(marked, [f"{length:,}" for length in marked])
    low, high = axes.get_ylim()
    digits = 1 if high > 2.5 * low else 2
    heights = sorted({float(f"{height:.{digits}g}") for height in np.geomspace(low, high, 5)})
    axes.set_yticks(heights, [f"{height:g}" for height in heights])
    axes.set_xlabel("Length")
    legend(axes, max(24 // max(map(len, curves)), 1))


def _colour(number: int) -> str:
    return _ESTIMATOR_COLOURS[number % len(_ESTIMATOR_COLOURS)]
