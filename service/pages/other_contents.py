"""What the reports of the other kinds of job say: a few facts, perhaps a chart, and the tables."""

from collections.abc import Callable
from functools import partial
from typing import Any

from service.pages import charts
from service.pages.blocks import Chart, Contents, Fact, Items, heading, shown, table_of
from service.pages.fit_contents import METHODS, QUANTILES_CAPTION, is_wave, model_fact
from service.pages.panel_contents import alerts_contents, backtest_contents, batch_contents
from service.pages.study_contents import study_contents
from worker.kinds.base import JobKind
from worker.kinds.fit_tables import model_name
from worker.schemas.base import Json

_PATHS_DRAWN, _POINTS_DRAWN, _MODELS_DRAWN = 5, 200, 12
_FIRST = ("errors", "raised")
# The charts and the list of warnings say these better.
_NOT_SHOWN = ("history", "warnings", "residuals", "estimates")
_TITLES = {
    "errors": "Series that failed",
    "pmf": "Probabilities",
    "study": "Estimators",
    "raised": "Alerts raised",
    "alerts": "Every value judged",
}
_CAPTIONS = {
    "forecast": QUANTILES_CAPTION,
    "parameters": "The terms of seasons, if any, are in the CSV only.",
    "forecasts": "The origin is the last time that the fit saw. " + QUANTILES_CAPTION,
    "alerts": "The tail probability is the chance of a count as unusual as this one, or more so.",
    "ranking": "Delta is the distance from the best. Within about 2, the data hardly tell models "
    "apart.",
    "tests": "A small p-value speaks for the alternative, which contains the null model.",
    "scores": "Lower is better, but for coverage. The history forecasts each count by the "
    "distribution of the counts before it.",
    "study": "Selected is the share of replications with the least AIC. KL is the divergence from "
    "the true margin to the fitted one.",
}
_SAID_ELSEWHERE = {"q0.5", "true_model", "estimator", "code", "n_intervals", "minimum", "maximum"}
_SAID_ELSEWHERE |= {"lower_quartile", "upper_quartile"}


def other_contents(
    kind: JobKind[Any], result: Json, shared: Json, items: Items, most_rows: int
) -> Contents:
    opening = _OPENINGS.get(kind.name)
    contents = opening(result, shared, items) if opening else Contents(heading(kind.name), [], [])
    unshown = {*_NOT_SHOWN, *(() if result.get("n_failed") else ("errors",))}
    unshown |= {"raised"} if "series" in shared else set()  # One series' few rows follow anyway.
    for name in sorted(kind.tables, key=lambda name: name not in _FIRST):
        if name in unshown:
            continue
        every = kind.tables[name](result, items())
        rows = (_for_reading(row) for row in every if not is_wave(row.get("parameter", "")))
        contents.add(
            table_of(_TITLES.get(name, heading(name)), rows, most_rows, _CAPTIONS.get(name, ""))
        )
    return contents


def _for_reading(row: Json) -> Json:
    kept = {column: cell for column, cell in row.items() if column not in _SAID_ELSEWHERE}
    return kept | {"step": "all"} if kept.get("step", 0) is None else kept


def _comparison(result: Json, shared: Json, items: Items) -> Contents:
    ranking, criterion = result["ranking"], result["criterion"].upper()
    facts = [
        *(
            model_fact(f"Best by {criterion}", best["model"], f"weight {best['weight']:.0%}")
            for best in ranking[:1]
        ),
        Fact("Models ranked", shown(len(ranking)), f"by {METHODS[result['method']]}"),
        Fact("Values", shown(result["n"]), f"{result['n_scored']:,} scored by every model"),
    ]
    failures = [
        f"{model_name(each['model'])} could not be fitted. {each['detail']}"
        for each in result["failures"]
    ]
    contents = Contents("Comparison of models", facts, [], notes=failures)
    deltas = {
        f"{rank}. {model_name(each['model'])}": each["delta"]
        for rank, each in enumerate(ranking[:_MODELS_DRAWN], start=1)
    }
    if deltas:
        caption = f"{criterion} weighs a model's fit against its number of parameters."
        if len(deltas) < len(ranking):
            caption += f" These are the best {len(deltas)} of {len(ranking):,} models."
        draw = partial(charts.ranking, deltas, criterion)
        contents.add(Chart("How the models rank", caption, draw, True, 0.9 + 0.3 * len(deltas)))
    return contents


def _simulation(result: Json, shared: Json, items: Items) -> Contents:
    facts = [
        model_fact("Model", shared["model"], _fixed(shared["model"])),
        Fact("Paths", shown(shared["paths"]), f"seed {shared['seed']}"),
        Fact("Length", shown(shared["length"]), "after the series" if shared["series"] else ""),
    ]
    drawn = [path[:_POINTS_DRAWN] for path in result["paths"][:_PATHS_DRAWN]]
    caption = (
        f"Drawn: {len(drawn)} of {shared['paths']:,} paths, the first in dark blue, "
        f"and {len(drawn[0])} of {shared['length']:,} steps."
    )
    chart = Chart("The first paths", caption, partial(charts.paths, drawn), wide=True)
    return Contents("Simulation", facts, [], [chart])


def _fixed(model: Json) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in model.get("fixed", {}).items())


def _properties(result: Json, shared: Json, items: Items) -> Contents:
    if "model" in shared:
        subject = model_fact("Model", shared["model"], _fixed(shared["model"]))
    else:
        subject = Fact("Thinning", shared["thinning"], _fixed(shared))
    known = (name for name in ("mean", "variance", "reversible") if result[name] is not None)
    facts = [subject, *(Fact(heading(name), shown(result[name])) for name in known)]
    contents = Contents("Properties of a process", facts, [])
    if result["reason"]:
        contents.warnings.append(result["reason"])
    margin, innovation = (
        (result[name] or [])[:_POINTS_DRAWN] for name in ("margin_pmf", "innovation_pmf")
    )
    if margin:
        caption = "The margin is the distribution of a count; the innovation, that of its arrivals."
        draw = partial(charts.pmfs, margin, innovation)
        contents.add(Chart("Margin and innovation", caption, draw, wide=True))
    derived = ({"name": name, "value": value} for name, value in (result["derived"] or {}).items())
    contents.add(table_of("Derived quantities", derived, _POINTS_DRAWN))
    return contents


_OPENINGS: dict[str, Callable[[Json, Json, Items], Contents]] = {
    "comparison": _comparison,
    "batch": batch_contents,
    "backtest": backtest_contents,
    "alerts": alerts_contents,
    "simulation": _simulation,
    "study": study_contents,
    "properties": _properties,
}
