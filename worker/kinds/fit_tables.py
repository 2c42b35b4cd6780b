"""The flat tables of one fit. Each takes the series' id, or None, and the fit's result."""

from collections.abc import Callable, Iterator
from itertools import repeat

from inar_engine.data.calendar import Calendar
from inar_engine.warnings import Notice
from worker.schemas.base import Json
from worker.schemas.series import Prepared

Id = str | int | None


def _forecast(name: Id, result: Json) -> Iterator[Json]:
    for step in result["forecast"]:
        row = {"id": name} | {key: step[key] for key in ("step", "time", "mean", "median")}
        row |= {f"q{level}": count for level, count in step["quantiles"].items()}
        if total := step["total"]:
            row["total_mean"] = total["mean"]
            row |= {f"total_q{level}": count for level, count in total["quantiles"].items()}
        yield row


def _parameters(name: Id, result: Json) -> Iterator[Json]:
    for group in ("parameters", "derived"):
        for row in estimate_rows(result["model"], result[group]):
            yield {"id": name, **row, "derived": group == "derived"}


def estimate_rows(model: Json, estimates: Json) -> Iterator[Json]:
    label = model_name(model)
    return ({"model": label, "parameter": name, **each} for name, each in estimates.items())


def _residuals(name: Id, result: Json) -> Iterator[Json]:
    if columns := result["residuals"]:
        lists = [column or repeat(None) for column in columns.values()]
        for index, row in enumerate(zip(*lists, strict=False)):
            yield {"id": name, "index": index} | dict(zip(columns, row, strict=True))


def history_of(series: Prepared) -> Json:
    """A result's `history`. The calendar stands for the times, which would be far longer."""
    return {"observed": series.values, "calendar": series.calendar and series.calendar.to_json()}


def _history(name: Id, result: Json) -> Iterator[Json]:
    # Store format 1 kept the values only among the residuals.
    kept = result.get("history") or result.get("residuals") or {"observed": []}
    counts, times = kept["observed"], kept.get("time")
    if calendar := kept.get("calendar"):
        times = Calendar.from_json(calendar).times(0, len(counts))
    for time, count in zip(times or repeat(None), counts, strict=False):
        yield {"id": name, "time": time, "observed": count}


def _warnings(name: Id, result: Json) -> Iterator[Json]:
    for each in result.get("warnings", ()):
        # Store format 1 has no severities, so there the code decides.
        severity = Notice(each["code"], each["message"], each.get("severity")).severity
        yield {"id": name, "code": each["code"], "severity": severity, "message": each["message"]}


def model_name(model: Json, *, with_fixed: bool = False) -> str:
    """A model in a few words, for a table's cell."""
    words = [model.get("name") or f"{model.get('thinning')} + {model.get('innovation')}"]
    if model.get("lags", [1]) != [1]:
        words.append("lags " + " ".join(map(str, model["lags"])))
    words += [option for option in ("season", "drift", "trend") if model.get(option)]
    if with_fixed:
        words += [f"{name} {value:g}" for name, value in model["fixed"].items()]
    return ", ".join(words)


FIT_TABLES: dict[str, Callable[[Id, Json], Iterator[Json]]] = {
    "forecast": _forecast,
    "parameters": _parameters,
    "residuals": _residuals,
    "history": _history,
    "warnings": _warnings,
}
