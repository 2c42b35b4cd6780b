"""The flat tables of one fit. Each takes the series' id, or None, and the fit's result."""

from collections.abc import Callable, Iterator
from itertools import repeat

from worker.schemas.base import Json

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
    model = model_name(result["model"])
    for group in ("parameters", "derived"):
        for parameter, estimate in result[group].items():
            yield {
                "id": name,
                "model": model,
                "parameter": parameter,
                **estimate,
                "derived": group == "derived",
            }


def _residuals(name: Id, result: Json) -> Iterator[Json]:
    if columns := result["residuals"]:
        lists = [column or repeat(None) for column in columns.values()]
        for index, row in enumerate(zip(*lists, strict=False)):
            yield {"id": name, "index": index} | dict(zip(columns, row, strict=True))


def model_name(model: Json) -> str:
    """A model in a few words, for a table's cell."""
    words = [model.get("name") or f"{model.get('thinning')} + {model.get('innovation')}"]
    if model.get("lags", [1]) != [1]:
        words.append("lags " + " ".join(map(str, model["lags"])))
    words += [option for option in ("season", "drift") if model.get(option)]
    return ", ".join(words)


FIT_TABLES: dict[str, Callable[[Id, Json], Iterator[Json]]] = {
    "forecast": _forecast,
    "parameters": _parameters,
    "residuals": _residuals,
}
