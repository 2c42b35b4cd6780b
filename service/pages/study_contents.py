"""What the report of a Monte Carlo study says."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from service.pages import charts
from service.pages.blocks import Chart, Contents, Fact, Gallery, Items, shown, table_of
from service.pages.fit_contents import is_wave
from worker.kinds.fit_tables import model_name
from worker.schemas.base import Json

_MOST_PARAMETERS, _MOST_BOXES, _MOST_CURVES = 6, 30, 12


def study_contents(result: Json, shared: Json, items: Items) -> Contents:
    scenarios = result["scenarios"]
    facts = [
        Fact("Scenarios", shown(len(scenarios))),
        Fact("Estimators", shown(len(result["estimators"]))),
        Fact("Replications", shown(result["replications"]), f"seed {shared['seed']}"),
    ]
    contents = Contents("Monte Carlo study", facts, [], list(_box_plots(result)))
    if curves := list(_error_curves(result, 2 if contents.blocks else 1))[:_MOST_CURVES]:
        caption = (
            "Each parameter's root mean squared error, and the fitted distribution's divergence "
            "from the true one (KL), on logarithmic axes. They should fall as series grow."
        )
        contents.add(Gallery("Error against length", caption, curves, legends=True))
    rows = (
        {"scenario": number, "length": each["length"], "true_model": _truth(each)}
        for number, each in enumerate(scenarios)
    )
    contents.add(table_of("Scenarios", rows, len(scenarios)))
    return contents


def _truth(scenario: Json) -> str:
    return model_name(scenario["model"], with_fixed=True)


def _labels(estimators: list[Json]) -> list[str]:
    """A model's name is the catalogue's, and so no caller's text."""
    names = [
        f"{model_name(each['model'])} by {each['method']}" if each["model"] else each["method"]
        for each in estimators
    ]
    return [name if names.count(name) == 1 else f"{name} ({k})" for k, name in enumerate(names)]


def _accuracies(result: Json) -> Iterator[tuple[str, int, str, Json]]:
    """Each estimated parameter, with its scenario and the name of its estimator."""
    labels = _labels(result["estimators"])
    for row in result["rows"]:
        for name, accuracy in (row["parameters"] or {}).items():
            if not is_wave(name) and accuracy["median"] is not None:
                yield name, row["scenario"], labels[row["estimator"]], accuracy


def _box_plots(result: Json) -> Iterator[Chart]:
    groups: dict[str, dict[int, dict[str, Json]]] = defaultdict(lambda: defaultdict(dict))
    for name, scenario, estimator, accuracy in _accuracies(result):
        groups[name][scenario][estimator] = accuracy
    caption = (
        "A box holds the middle half of the estimates, and its whiskers reach the extremes or "
        "leave the chart. The dashed line is the true value."
    )
    for name, by_scenario in list(groups.items())[:_MOST_PARAMETERS]:
        most = max(_MOST_BOXES // max(map(len, by_scenario.values())), 1)
        boxes = {
            (number, result["scenarios"][number]["length"]): by_estimator
            for number, by_estimator in list(by_scenario.items())[:most]
        }
        if most < len(by_scenario):
            caption += f" These are the first {most} of {len(by_scenario):,} scenarios."
        draw = partial(charts.boxes, boxes)
        yield Chart(f"Estimates of {name}", caption, draw, wide=True, height=2.6)
        caption = ""


def _error_curves(result: Json, fewest_lengths: int) -> Iterator[Chart]:
    """For each true model that was drawn at enough lengths, a chart of each kind of error."""
    labels = _labels(result["estimators"])
    errors = [
        (name, number, estimator, math.sqrt(accuracy["mse"] or 0))
        for name, number, estimator, accuracy in _accuracies(result)
    ]
    errors += [
        ("KL", row["scenario"], labels[row["estimator"]], row["kl"]["mean"] or 0)
        for row in result["rows"]
        if row["kl"]
    ]
    curves: dict[tuple[str, str], dict[str, dict[int, float]]] = defaultdict(dict)
    for name, number, estimator, error in errors:
        scenario = result["scenarios"][number]
        if error > 0:
            curves[name, _truth(scenario)].setdefault(estimator, {})[scenario["length"]] = error
    for (name, truth), by_estimator in curves.items():
        if max(map(len, by_estimator.values())) >= fewest_lengths:
            yield Chart(name, truth, partial(charts.errors_by_length, by_estimator))
