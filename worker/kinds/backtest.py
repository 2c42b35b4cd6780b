"""Score forecasts on the past. One series is split by its windows, and many by series."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.data import exact_sums
from inar_engine.evaluation import scores
from inar_engine.evaluation.backtest import Backtest
from worker.kinds import panel
from worker.kinds.base import JobKind, Json, Output, Plan
from worker.kinds.examples import COUNTS
from worker.kinds.panel_summary import PanelSummary
from worker.kinds.phases import in_phase
from worker.kinds.plain import pack, plain, unpack, with_origin
from worker.kinds.planning import hold_piece, refusals, spans, valid_model
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit
from worker.schemas.requests import BacktestRequest
from worker.schemas.results import BacktestResult
from worker.schemas.series import Prepared

_ROW_BYTES, _POINT_BYTES = 1_000, 110
_ADVICE = "Ask for fewer windows or a shorter horizon, or send fewer or shorter series."


def _backtest(shared: Json, series: Prepared) -> Backtest:
    options = shared["options"]
    model = in_phase(options["model"], shared["season_start"], series)
    return Backtest(**options | {"model": model})


def _cost(shared: Json, limits: Limits, series: Prepared) -> panel.Cost:
    backtest = _backtest(shared, series)
    seconds = backtest.windows * backtest.check(series.values, series.covariates)
    hold_piece(limits, seconds, "this series", _ADVICE)
    return panel.Cost(seconds, _ROW_BYTES)


def plan(request: BacktestRequest, limits: Limits) -> Plan:
    hold_to_limit(limits, "max_horizon", request.horizon, "The horizon is", "/horizon")
    options = request.model_dump(include={"method", "horizon", "windows", "quantiles", "seed"})
    options |= {
        "model": valid_model(request.model, limits),
        "step": request.step or request.horizon,
    }
    shared: Json = {"options": options, "origin": request.origin()}
    shared["season_start"] = request.model.season_start
    with refusals():
        if isinstance(request.series, list):
            shared["limits"] = panel.stored(limits)
            chunks, cost = panel.split(request.series, limits, 0, partial(_cost, shared, limits))
        else:
            series = request.series.prepare(limits)
            shared["series"] = series.to_json()
            each = _backtest(shared, series).check(series.values, series.covariates)
            hold_piece(limits, each, "one window", _ADVICE)
            chunks = [{"windows": list(run)} for run in spans(request.windows, each)]
            points = request.windows * request.horizon
            cost = panel.Cost(request.windows * each, points * _POINT_BYTES)
    result_bytes = cost.result_bytes + request.horizon * _ROW_BYTES
    return Plan(shared, chunks, cost.seconds, result_bytes, _ADVICE)


def _points(shared: Json, series: Prepared, windows: slice, summary: PanelSummary) -> Floats:
    backtest = _backtest(shared, series)
    origins = backtest.origins(len(series.values))[windows]
    points, notices = backtest.points(series.values, origins, series.covariates, series.periods)
    for each in notices:
        summary.count_fit(series.warnings + plain(each))
    return points


def run(shared: Json, chunk: Json) -> Output:
    horizon, summary = shared["options"]["horizon"], PanelSummary()
    if "windows" in chunk:
        with refusals():
            series = Prepared.from_json(shared["series"])
            points = _points(shared, series, slice(*chunk["windows"]), summary)
        return Output({"census": asdict(summary), "scores": pack(points)})

    tallies = [scores.tally(np.empty((0, horizon, 2, len(scores.NAMES))))]

    def work(series: Prepared, limits: Limits) -> Json:
        _cost(shared, limits, series)
        tallies.append(scores.tally(_points(shared, series, slice(None), summary)))
        overall: Json = plain(scores.overall(tallies[-1]))
        return overall

    items = panel.each_series(shared, chunk, 0, work)
    summary.count_items(items)
    return Output(
        {"census": asdict(summary), "scores": pack(exact_sums.condense(np.array(tallies)))}, items
    )


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    alone = "series" in shared
    summary = PanelSummary(n_succeeded=int(alone))

    def blocks() -> Iterator[Floats]:
        for part in parts:
            summary.add(PanelSummary(**part["census"]))
            yield unpack(part["scores"])

    total = scores.tally(np.concatenate(list(blocks()))) if alone else exact_sums.add_up(blocks())
    design = {name: shared["options"][name] for name in ("horizon", "windows", "step", "quantiles")}
    result = design | {"scores": plain(scores.scoreboard(total))} | summary.result()
    return with_origin(result, shared["origin"])


def _scores_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    def flat(name: str | int | None, row: Json) -> Json:
        columns = {"id": name, "step": row["step"], "n": row["n"]}
        for score in scores.NAMES:
            columns |= {score: row["model"][score], f"history_{score}": row["history"][score]}
        return columns

    for row in (result["scores"]["overall"], *result["scores"]["by_step"]):
        yield flat(None, row)
    yield from (flat(item["id"], item["result"]) for item in items if item["result"])


BACKTEST = JobKind(
    name="backtest",
    route="backtests",
    summary="Score forecasts on the past",
    request=BacktestRequest,
    result=BacktestResult,
    example={
        "series": COUNTS,
        "model": "nb-inar",
        "horizon": 2,
        "windows": 3,
    },
    plan=plan,
    run=run,
    merge=merge,
    tables={"scores": _scores_table, "errors": panel.errors_table},
    file_series="either",
)
