"""What the reports of the other kinds of job say: a few facts, perhaps a chart, and the tables."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from service.pages import charts
from service.pages.blocks import Chart, Contents, Fact, heading, percent, shown, table_of
from service.pages.fit_contents import METHODS, QUANTILES_CAPTION, is_wave, model_fact
from worker.kinds.base import JobKind
from worker.kinds.fit_tables import model_name
from worker.schemas.base import Json

Items = Callable[[], Iterable[Json]]
"""Reads the job's items anew."""

_PATHS_DRAWN, _POINTS_DRAWN = 5, 200
_TITLES = {"errors": "Series that failed", "pmf": "Probabilities", "study": "Estimators"}
_CAPTIONS = {
    "forecast": QUANTILES_CAPTION,
    "parameters": "The terms of seasons, if any, are in the CSV only.",
    "ranking": "Delta is the distance from the best. Within about 2, the data hardly tell models "
    "apart.",
    "tests": "A small p-value speaks for the alternative, which contains the null model.",
    "scores": "Lower is better, but for coverage. The history forecasts each count by the "
    "distribution of the counts before it.",
    "study": "Selected is the share of replications with the least AIC. KL is the divergence from "
    "the true margin to the fitted one.",
}
_SAID_ELSEWHERE = {"q0.5", "true_model", "estimator", "code", "n_intervals"}


def other_contents(
    kind: JobKind[Any], result: Json, shared: Json, items: Items, most_rows: int
) -> Contents:
    opening = _OPENINGS.get(kind.name)
    contents = opening(result, shared) if opening else Contents(heading(kind.name), [], [])
    for name in sorted(kind.tables, key=lambda name: name != "errors"):
        every = kind.tables[name](result, items())
        rows = (_for_reading(row) for row in every if not is_wave(row.get("parameter", "")))
        contents.add(
            table_of(_TITLES.get(name, heading(name)), rows, most_rows, _CAPTIONS.get(name, ""))
        )
    return contents


def _for_reading(row: Json) -> Json:
    kept = {column: cell for column, cell in row.items() if column not in _SAID_ELSEWHERE}
    return kept | {"step": "all"} if kept.get("step", 0) is None else kept


def _comparison(result: Json, shared: Json) -> Contents:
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
    return Contents("Comparison of models", facts, failures)


def _series_fact(name: str, result: Json) -> Fact:
    failed = f"{result['n_failed']:,} more failed" if result["n_failed"] else "none failed"
    return Fact(name, shown(result["n_succeeded"]), failed)


def _batch(result: Json, shared: Json) -> Contents:
    options = shared["options"]
    facts = [
        _series_fact("Series fitted", result),
        model_fact("Model", options["model"], METHODS[options["method"]]),
        Fact("Steps ahead", shown(options["horizon"])),
    ]
    return Contents("Forecasts of many series", facts, [])


def _backtest(result: Json, shared: Json) -> Contents:
    def scores(row: Json, name: str) -> list[float | None]:
        return [row[side][name] for side in ("model", "history")]

    overall, steps = result["scores"]["overall"], result["scores"]["by_step"]
    score, plain = scores(overall, "ranked_probability_score")
    design = f"windows: {result['windows']:,}; horizon: {result['horizon']:,}"
    facts = [
        Fact("Ranked probability score", shown(score), f"the history's: {shown(plain)}"),
        *_coverage(overall["model"]["coverage"], sorted(result["quantiles"])),
        Fact("Values held out", shown(overall["n"]), design),
        model_fact("Model", shared["options"]["model"], METHODS[shared["options"]["method"]]),
        *([] if "series" in shared else [_series_fact("Series scored", result)]),
    ]
    contents = Contents("Backtest", facts, [])
    if len(steps) > 1 and score is not None:
        model, history = zip(*(scores(r, "ranked_probability_score") for r in steps), strict=True)
        draw = partial(charts.by_step, model, history)
        contents.add(Chart("Ranked probability score by step", "Lower is better.", draw, wide=True))
    return contents


def _coverage(share: float | None, levels: list[float]) -> Iterator[Fact]:
    if share is not None:
        nominal = levels[-1] - (levels[0] if len(levels) > 1 else 0)
        yield Fact("Coverage", f"{share:.1%}", f"of the {percent(nominal)} range")


def _simulation(result: Json, shared: Json) -> Contents:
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


def _study(result: Json, shared: Json) -> Contents:
    scenarios = result["scenarios"]
    facts = [
        Fact("Scenarios", shown(len(scenarios))),
        Fact("Estimators", shown(len(result["estimators"]))),
        Fact("Replications", shown(result["replications"]), f"seed {shared['seed']}"),
    ]
    rows = (
        {"scenario": number, "true_model": model_name(each["model"], with_fixed=True)}
        for number, each in enumerate(scenarios)
    )
    contents = Contents("Monte Carlo study", facts, [])
    contents.add(table_of("Scenarios", rows, len(scenarios)))
    return contents


def _properties(result: Json, shared: Json) -> Contents:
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


_OPENINGS: dict[str, Callable[[Json, Json], Contents]] = {
    "comparison": _comparison,
    "batch": _batch,
    "backtest": _backtest,
    "simulation": _simulation,
    "study": _study,
    "properties": _properties,
}
