"""The flat tables of one fit. Each takes the series' id, or None, and the fit's result."""

from collections.abc import Callable, Iterable, Iterator
from itertools import repeat

from inar_engine.data.calendar import Calendar
from inar_engine.model.naming import model_name as model_name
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


def each_result(result: Json, items: Iterable[Json]) -> Iterator[tuple[Id, Json]]:
    """A job's own result, which holds a lone series, and then that of each item that has one."""
    yield None, result
    yield from ((item["id"], item["result"]) for item in items if item["result"])


def warnings_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    """The warnings of a job that may have many series: its own, and then those of each."""
    # Those with ids only count the items' own.
    of_the_job = [each for each in result["warnings"] if not each.get("ids")]
    for name, own in each_result({"warnings": of_the_job}, items):
        yield from _warnings(name, own)


FIT_TABLES: dict[str, Callable[[Id, Json], Iterator[Json]]] = {
    "forecast": _forecast,
    "parameters": _parameters,
    "residuals": _residuals,
    "history": _history,
    "warnings": _warnings,
}
