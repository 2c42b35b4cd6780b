"""The charts of a fit's level, trend and seasons."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data.seasons import Season, periods_of
from service.pages import time_charts
from service.pages.blocks import Chart, heading
from service.pages.time_charts import History
from worker.schemas.base import Json

_LONGEST_SEASON_DRAWN = 10_000
_HEIGHT = 1.6
_SEASON = "By how much the season multiplies the level, over {} cycle."
_FACTORS = {
    "covariates": "By how much the covariates multiply the level.",
    "calendar": "By how much holidays and other days of the calendar multiply the level.",
}
# Short-lived departures from the level are no part of a series' shape.
_NOT_FACTORS = ("time", "level", "trend", "transient")


def component_charts(history: History, result: Json) -> Iterator[Chart]:
    """A chart for each part of the mean that varies."""
    given = result["model"].get("season") or None
    periods = periods_of(tuple(given) if isinstance(given, list) else given)
    if "components" not in result:
        yield from _from_waves(history, periods, result["parameters"])
        return
    listed = (result["components"] or {}).items()
    parts = {name: np.array(part, dtype=float) for name, part in listed if name != "time"}
    if _varies(parts.get("level")):
        caption = "The usual count, apart from seasons and other effects. The series is in grey."
        draw = partial(time_charts.level, history, parts["level"])
        yield Chart("Level", caption, draw, wide=True, height=_HEIGHT)
    if _varies(parts.get("trend")):
        draw = partial(time_charts.trend, history, parts["trend"])
        yield Chart("Trend", "The level's growth in one step.", draw, wide=True, height=_HEIGHT)
    for name, factors in sorted(parts.items(), key=lambda part: not part[0].startswith("season")):
        is_a_product = name == "season" and any(other.startswith("season_") for other in parts)
        if name not in _NOT_FACTORS and not is_a_product and _varies(factors):
            yield _factor_chart(history, name, factors, periods)


def _varies(part: Floats | None) -> bool:
    known = np.empty(0) if part is None else part[np.isfinite(part)]
    return len(known) > 1 and not np.allclose(known, known[0], rtol=1e-6, atol=1e-9)


def _factor_chart(
    history: History, name: str, factors: Floats, periods: tuple[float, ...]
) -> Chart:
    own = [period for period in periods if name in ("season", f"season_{period:g}")]
    first, title = 0, heading(name)
    caption = _FACTORS.get(name, "By how much it multiplies the level.")
    if own:
        # A named model's steps are the open slots, and the others have no factor.
        first = int(np.flatnonzero(np.isfinite(factors))[-math.ceil(own[-1]) :][0])
        title, caption = _season_title(own), _SEASON.format("its last")
    draw = partial(time_charts.factor, history, first, factors[first:])
    return Chart(title, caption, draw, wide=True, height=_HEIGHT)


def _season_title(periods: list[float]) -> str:
    lengths = " and ".join(f"{period:.5g}" for period in periods)
    return f"Season{'s' * (len(periods) > 1)} of {lengths} steps"


def _from_waves(history: History, periods: tuple[float, ...], estimates: Json) -> Iterator[Chart]:
    """A result of store format 1 has no components, but its waves give its seasons."""
    season, size = Season(periods), len(history)
    for period in (period for period in periods if period <= _LONGEST_SEASON_DRAWN):
        amplitudes = [
            estimates[wave.name]["estimate"] * (wave.period == period) for wave in season.waves
        ]
        factors = np.exp(season.logs(np.array(amplitudes), size, size + math.ceil(period)))
        draw = partial(time_charts.factor, history, size, factors)
        caption = _SEASON.format("its next")
        yield Chart(_season_title([period]), caption, draw, wide=True, height=_HEIGHT)
