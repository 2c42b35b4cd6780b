"""What the reports of batches, backtests and alerts say. Each may have many series."""

import heapq
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from service.pages import charts, time_charts
from service.pages.blocks import Chart, Contents, Fact, Gallery, Items, percent, shown
from service.pages.fit_contents import METHODS, model_fact
from service.pages.time_charts import History
from worker.schemas.base import Json
from worker.schemas.series import Prepared

_MOST_DRAWN, _MOST_WINDOWS = 12, 40
_EARLIER_VALUES = 60
_DIRECTIONS = {"high": "high counts", "low": "low counts", "both": "high or low counts"}


def _series_fact(name: str, result: Json) -> Fact:
    failed = f"{result['n_failed']:,} more failed" if result["n_failed"] else "none failed"
    return Fact(name, shown(result["n_succeeded"]), failed)


def _model_fact(options: Json) -> Fact:
    if options["model"].get("name") == "auto":
        return model_fact("Model", options["model"], "chosen from each history")
    return model_fact("Model", options["model"], METHODS[options["method"]])


def _serious(result: Json) -> list[str]:
    warnings = result.get("warnings", ())
    return [each["message"] for each in warnings if each.get("severity") == "warning"]


def _first(items: Items, key: str, rank: Callable[[Json], float] | None) -> list[Json]:
    """The items to draw: those whose results have `key`, by `rank` or else in their own order."""
    drawable = (item for item in items() if item["result"] and item["result"].get(key))
    if rank is None:
        return list(islice(drawable, _MOST_DRAWN))
    return heapq.nsmallest(_MOST_DRAWN, drawable, lambda item: rank(item["result"]))


def _warned_first(result: Json, items: Items, key: str) -> list[Json]:
    return _first(items, key, (lambda own: not _serious(own)) if _serious(result) else None)


def _gallery(title: str, figures: list[Chart], result: Json, legend: str, order: str) -> Gallery:
    """A figure has a caption if it has a warning or an alert, for which `order` is the word."""
    sentences = [legend]
    if len(figures) < result["n_succeeded"]:
        sentences.append(f"Drawn: {len(figures)} of {result['n_succeeded']:,} series.")
    if len(figures) > 1 and figures[0].caption:
        sentences.append(f"Series with {order} come first.")
    return Gallery(title, " ".join(sentences), figures)


def _shades(quantiles: Json) -> str:
    ranges = " and ".join(f"the {label}" for _, _, label in time_charts.bands_of(quantiles))
    return f", with {ranges} shaded" if ranges else ""


def batch_contents(result: Json, shared: Json, items: Items) -> Contents:
    options = shared["options"]
    facts = [
        _series_fact("Series fitted", result),
        _model_fact(options),
        Fact("Steps ahead", shown(options["horizon"])),
    ]
    contents, figures, legend = Contents("Forecasts of many series", facts, []), [], ""
    for item in _warned_first(result, items, "history"):
        history, steps = History.of(item["result"]["history"]), item["result"]["forecast"]
        first = max(len(history) - max(_EARLIER_VALUES, 2 * len(steps)), 0)
        draw = partial(time_charts.fan, history, first, None, steps)
        figures.append(Chart(str(item["id"]), " ".join(_serious(item["result"])[:1]), draw))
        legend = "The last values are in black"
        legend += (
            f", and the median forecast in blue{_shades(steps[0]['quantiles'])}." if steps else "."
        )
    if figures:
        contents.add(_gallery("History and forecast", figures, result, legend, "warnings"))
    return contents


def backtest_contents(result: Json, shared: Json, items: Items) -> Contents:
    def scores(row: Json) -> list[float | None]:
        return [row[side]["ranked_probability_score"] for side in ("model", "history")]

    overall, steps = result["scores"]["overall"], result["scores"]["by_step"]
    score, plain = scores(overall)
    design = f"origins: {result['windows']:,}; steps: {result['horizon']:,}"
    facts = [
        Fact("Ranked probability score", shown(score), f"the history's: {shown(plain)}"),
        *_coverage(overall["model"]["coverage"], sorted(result["quantiles"])),
        Fact("Values held out", shown(overall["n"]), design),
        _model_fact(shared["options"]),
        *([] if "series" in shared else [_series_fact("Series scored", result)]),
    ]
    contents, title = Contents("Backtest", facts, []), "Forecasts and what happened"
    dashes = "Each forecast was made at a dashed line, from the values before it."
    if result.get("forecasts"):
        contents.add(Chart(title, dashes, _windows(result, result), wide=True))
    elif drawn := shared.get("include") and _warned_first(result, _whole(items), "forecasts"):
        figures = [
            Chart(str(item["id"]), " ".join(_serious(own)[:1]), _windows(result, own))
            for item in drawn
            for own in [item["result"]]
        ]
        shades = _shades(drawn[0]["result"]["forecasts"][0]["quantiles"])
        legend = f"{dashes} Its mean is in blue{shades}."
        contents.add(_gallery(title, figures, result, legend, "warnings"))
    if score is not None:
        caption = (
            "The ranked probability score, in counts; lower is better. The history forecasts "
            "each count by the distribution of the counts before it."
        )
        model, history = zip(*map(scores, steps), strict=True)
        draw = partial(charts.by_step, model, history)
        contents.add(Chart("Loss by step", caption, draw, wide=True, height=2.4))
    return contents


def _whole(items: Items) -> Items:
    """A backtest's items hold their forecasts and warnings beside their results."""
    return lambda: (item | {"result": item} for item in items())


def _coverage(share: float | None, levels: list[float]) -> Iterator[Fact]:
    if share is not None:
        nominal = levels[-1] - (levels[0] if len(levels) > 1 else 0)
        yield Fact("Coverage", f"{share:.1%}", f"of the {percent(nominal)} range")


def _windows(design: Json, own: Json) -> Callable[..., None]:
    history = History.of(own["history"])
    origins = range(len(history) - design["horizon"], 0, -design["step"])[:_MOST_WINDOWS]
    forecasts = dict(zip(origins, reversed(own["forecasts"]), strict=False))
    return partial(
        time_charts.windows, history, max(min(forecasts) - _EARLIER_VALUES, 0), forecasts
    )


def alerts_contents(result: Json, shared: Json, items: Items) -> Contents:
    chance = f"for each ordinary value; {_DIRECTIONS[result['direction']]}"
    facts = [
        Fact("Alerts", shown(result["n_alerts"]), f"among {result['n_judged']:,} values judged"),
        Fact("Chance of a false alert", percent(result["alpha"]), chance),
    ]
    contents, title = Contents("Alerts", facts, []), "The newest values against their usual range"
    if found := result["series"]:
        series = Prepared.from_json(shared["series"])
        draw = _judged(History(series.values, series.calendar), found)
        caption = "Values that are set aside were unusual too, so the usual range ignores them."
        contents.add(Chart(title, caption if found["down_weighted"] else "", draw, wide=True))
        return contents
    total = _series_fact("Series judged", result)
    facts += [Fact("Series with an alert", shown(result["n_series_alerted"])), total]
    figures = [
        Chart(str(item["id"]), _raised(own), _judged(History.of(own["history"]), own))
        for item in _first(items, "history", _least_probability if result["n_alerts"] else None)
        for own in [item["result"]]
    ]
    legend = (
        "The usual range is shaded, an alert is red, and earlier values that were set aside as "
        "unusual are ringed."
    )
    if figures:
        contents.add(_gallery(title, figures, result, legend, "alerts"))
    return contents


def _judged(history: History, found: Json) -> Callable[..., None]:
    first = max(found["values"][0]["index"] - _EARLIER_VALUES, 0)
    return partial(time_charts.judged, history, first, found)


def _least_probability(found: Json) -> float:
    return float(min((v["tail_probability"] for v in found["values"] if v["alert"]), default=1))


def _raised(found: Json) -> str:
    """The latest alert, in words."""
    for value in reversed(found["values"]):
        if value["alert"]:
            when = f" at {value['time']}" if value["time"] else ""
            usual = f"{value['lower']:,} to {value['upper']:,}"
            return f"{value['observed']:,}{when}, where {usual} is usual."
    return ""
