"""Score forecasts on the past. One series is split by its windows, and many by series."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial
from itertools import chain

import numpy as np

from inar_engine import ModelSpec
from inar_engine.arrays import Floats
from inar_engine.data import exact_sums as sums
from inar_engine.data.sample import Sample
from inar_engine.evaluation import scores
from inar_engine.evaluation.backtest import Backtest, Window, forecast_rows, score_row, warnings_of
from worker.kinds import panel, pooled
from worker.kinds.base import Fault, JobKind, Json, Output, Plan, RefusalError
from worker.kinds.examples import COUNTS
from worker.kinds.fit_tables import FIT_TABLES, each_result, history_of, warnings_table
from worker.kinds.panel_summary import PanelSummary
from worker.kinds.plain import pack, plain, unpack, with_origin
from worker.kinds.planning import hold_piece, refusals, spans, valid_model
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit
from worker.schemas.requests import BacktestRequest
from worker.schemas.results import BacktestResult
from worker.schemas.series import Prepared

_ROW_BYTES, _POINT_BYTES = 1_000, 110
# Of kept forecasts: a step without its quantiles, and a count.
_STEP_BYTES, _COUNT_BYTES = 50, 4
_ADVICE = "Ask for fewer windows or a shorter horizon, send fewer series, or leave include empty."


def _backtest(shared: Json) -> Backtest:
    options = shared["options"]
    # Store format 1 kept season_start beside the model.
    model = ModelSpec.parse({"season_start": shared.get("season_start"), **options["model"]})
    return Backtest(**options | {"model": model})


def _keeps_forecasts(shared: Json) -> bool:
    return "forecasts" in shared.get("include", ())


def _kept_bytes(shared: Json, series: Prepared) -> int:
    backtest = _backtest(shared)
    step = _STEP_BYTES + _COUNT_BYTES * len(backtest.quantiles)
    size = backtest.windows * backtest.horizon * step + _COUNT_BYTES * len(series.values)
    return size if _keeps_forecasts(shared) else 0


def _cost(shared: Json, limits: Limits, series: Prepared) -> panel.Cost:
    backtest = _backtest(shared)
    seconds = backtest.windows * backtest.check(series.sample)
    seconds *= pooled.COST if shared.get("pool") else 1
    hold_piece(limits, seconds, "this series", _ADVICE)
    return panel.Cost(seconds, _ROW_BYTES + _kept_bytes(shared, series))


def plan(request: BacktestRequest, limits: Limits) -> Plan:
    hold_to_limit(limits, "max_horizon", request.horizon, "The horizon is", "/horizon")
    options = request.model_dump(include={"method", "horizon", "windows", "quantiles", "seed"})
    options |= {
        "model": valid_model(request.model, limits),
        "step": request.step or request.horizon,
    }
    shared: Json = {"options": options, "origin": request.origin(), "include": request.include}
    if isinstance(request.series, list):
        shared["pool"] = request.pool
        return panel.plan(
            request.series,
            shared,
            limits,
            horizon=0,
            cost_of=partial(_cost, shared, limits),
            advice=_ADVICE,
            sum_id=request.sum_id,
            stages=["pool"] if request.pool else [],
        )
    if request.pool or request.sum_id is not None:
        at = "/pool" if request.pool else "/sum_id"
        raise RefusalError(Fault(at, "It needs a list of series, each with an id."))
    series = request.series.prepare(limits)
    shared["series"] = series.to_json()
    with refusals():
        each = _backtest(shared).check(series.sample)
    hold_piece(limits, each, "one window", _ADVICE)
    chunks = [{"windows": list(run)} for run in spans(request.windows, each)]
    size = request.horizon * (_ROW_BYTES + request.windows * _POINT_BYTES)
    return Plan(shared, chunks, request.windows * each, size + _kept_bytes(shared, series), _ADVICE)


def _heads(shared: Json, sample: Sample) -> list[Sample]:
    return _backtest(shared).heads(sample)


def _points(windows: list[Window]) -> Floats:
    return np.array([window.points for window in windows])


def _forecasts(shared: Json, windows: list[Window]) -> list[Json]:
    return [plain(window.forecast) for window in windows if _keeps_forecasts(shared)]


def _history(shared: Json, series: Prepared) -> Json | None:
    return history_of(series) if _keeps_forecasts(shared) else None


def run(shared: Json, chunk: Json) -> Output:
    backtest, summary = _backtest(shared), PanelSummary()
    if "windows" in chunk:
        with refusals():
            sample = Prepared.from_json(shared["series"]).sample
            windows = backtest.run(sample, slice(*chunk["windows"]))
        for window in windows:
            summary.count_fit(plain(window.warnings))
        part = {"census": asdict(summary), "scores": pack(_points(windows))}
        return Output(part | {"forecasts": _forecasts(shared, windows)})

    tallies = [scores.tally(np.empty((0, backtest.horizon, 2, len(scores.NAMES))))]
    pools = pooled.pools(shared, chunk)

    def work(series: Prepared, limits: Limits) -> Json:
        _cost(shared, limits, series)
        windows = backtest.run(series.sample, pools=pools)
        tallies.append(scores.tally(_points(windows)))
        return {
            "result": plain(scores.overall(tallies[-1])),
            "forecasts": _forecasts(shared, windows),
            "history": _history(shared, series),
            "warnings": plain(warnings_of(windows)),
        }

    # An item's result is its row of scores, and the rest stands beside that.
    items = [item | (item["result"] or {}) for item in panel.each_series(shared, chunk, 0, work)]
    summary.count_items(items)
    for item in (item for item in items if item["result"]):
        summary.count_fit(item["warnings"], item["id"])
    return Output(
        {"census": asdict(summary), "scores": pack(sums.condense(np.array(tallies)))}, items
    )


def merge(shared: Json, parts: Iterable[Json]) -> Json:
    alone = "series" in shared
    summary, forecasts = PanelSummary(n_succeeded=int(alone)), []

    def blocks() -> Iterator[Floats]:
        for part in parts:
            summary.add(PanelSummary(**part["census"]))
            forecasts.extend(part.get("forecasts", ()))
            yield unpack(part["scores"])

    total = scores.tally(np.concatenate(list(blocks()))) if alone else sums.add_up(blocks())
    result = {name: shared["options"][name] for name in ("horizon", "windows", "step", "quantiles")}
    result["scores"] = plain(scores.scoreboard(total))
    result["forecasts"] = forecasts
    result["history"] = _history(shared, Prepared.from_json(shared["series"])) if alone else None
    return with_origin(result | summary.result(), shared["origin"])


def _scores_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for name, own in each_result(result, items):
        rows = [own["scores"]["overall"], *own["scores"]["by_step"]] if own is result else [own]
        yield from ({"id": name} | score_row(row) for row in rows)


def _forecasts_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for own in chain([result], items):
        yield from ({"id": own.get("id")} | row for row in forecast_rows(own.get("forecasts", ())))


def _history_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    for own in chain([result], items):
        yield from FIT_TABLES["history"](own.get("id"), own)


def _warnings_table(result: Json, items: Iterable[Json]) -> Iterator[Json]:
    return warnings_table(result, (item | {"result": item} for item in items))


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
    tables={
        "scores": _scores_table,
        "forecasts": _forecasts_table,
        "history": _history_table,
        "warnings": _warnings_table,
        "errors": panel.errors_table,
    },
    file_series="either",
    stages=panel.STAGES | {"pool": pooled.stage(_heads)},
    span="windows",
)
