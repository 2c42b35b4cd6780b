"""What the report of a fit says."""

import re
from collections.abc import Iterator
from functools import partial

from service.pages import charts, time_charts
from service.pages.blocks import Chart, Contents, Fact, Table, percent, shown, table_of
from service.pages.component_contents import component_charts
from service.pages.time_charts import History
from worker.kinds.fit_tables import FIT_TABLES, model_name
from worker.schemas.base import Json
from worker.schemas.series import Prepared

_RECENT_VALUES = 150
_WAVES_CAPTION = "These waves add up to the logarithm of the season's factor."
METHODS = {
    "cml": "conditional likelihood",
    "ml": "full likelihood",
    "yw": "Yule-Walker",
    "cls": "least squares",
}
QUANTILES_CAPTION = "Under each percentage is the count that is not exceeded with that probability."


def fit_contents(result: Json, shared: Json, most_rows: int) -> Contents:
    series = Prepared.from_json(shared["series"])
    history = History(series.values, series.calendar)
    confidence = shared["options"]["confidence"]
    why = f"Why this model? {result['selection']['reason']}" if result["selection"] else ""
    blocks = [
        *_history(history, result),
        _forecast(result, most_rows),
        *component_charts(history, result),
        table_of("Shifts and spikes", map(_shift_row, result.get("shifts") or ()), most_rows),
        _estimates("Parameters", result, confidence, why, waves=False),
        *_checks(result),
        _estimates("Terms of the season", result, confidence, _WAVES_CAPTION, waves=True),
    ]
    file = result["file"]
    name = file and (
        file["selected"] or (file["header_line"] and next(iter(file["value_columns"]), ""))
    )
    title = "Forecast" if result["forecast"] else "Fit"
    facts = list(_facts(series, result))
    return Contents(f"{title} of {name}" if name else title, facts, [], [b for b in blocks if b])


def _facts(series: Prepared, result: Json) -> Iterator[Fact]:
    if result["forecast"]:
        step = result["forecast"][0]
        bands = time_charts.bands_of(step["quantiles"])
        ranges = (
            f"{label}: {step['quantiles'][a]:,} to {step['quantiles'][b]:,}"
            for a, b, label in bands
        )
        name = f"Median for {step['time']}" if step["time"] else "Median of the next value"
        yield Fact(name, shown(step["median"]), next(ranges, ""))
    how = "chosen for you" if result["selection"] else METHODS[result["method"]]
    yield model_fact("Model", result["model"], how)
    size = len(series.values)
    span = [*(series.times(0, 1) or ()), *(series.times(size - 1, size) or ())]
    missing = f"{size - result['n']:,} missing" if size > result["n"] else ""
    yield Fact("Values", shown(result["n"]), "; ".join(filter(None, (" to ".join(span), missing))))
    if result["aic"] is not None:
        criteria = f"AIC {result['aic']:,.1f}; BIC {result['bic']:,.1f}"
        yield Fact("Log-likelihood", f"{result['log_likelihood']:,.2f}", criteria)


def model_fact(name: str, model: Json, remark: str) -> Fact:
    family, _, features = model_name(model).partition(", ")
    return Fact(name, family, "; ".join(filter(None, (features, remark))))


def _history(history: History, result: Json) -> Iterator[Chart]:
    size, forecast = len(history), result["forecast"]
    recent = min(size, max(_RECENT_VALUES, 2 * len(forecast)))
    if size < 1.5 * recent:
        recent = size
    fitted = result["residuals"] and result["residuals"]["fitted"]
    caption = "The latest values" + (", and the range of each coming count." if forecast else ".")
    draw = partial(time_charts.fan, history, size - recent, fitted, forecast)
    yield Chart("History and forecast" if forecast else "History", caption, draw, wide=True)
    if recent < size:
        caption = f"All {size:,} values. The shaded part is enlarged above."
        draw = partial(time_charts.overview, history, size - recent, len(forecast))
        yield Chart("", caption, draw, wide=True, height=1.1)


def _forecast(result: Json, most_rows: int) -> Table | None:
    rows = (
        {name: value for name, value in row.items() if not re.match(r"total_q|q0\.5$", name)}
        for row in FIT_TABLES["forecast"](None, result)
    )
    caption = QUANTILES_CAPTION
    if not all(step["exact"] for step in result["forecast"]):
        caption += " Some steps are approximate."
    return table_of("Forecast", rows, most_rows, caption)


def _shift_row(shift: Json) -> Json:
    where = {"time": shift["time"]} if shift["time"] else {"value_number": shift["index"] + 1}
    figures = {name: shift[name] for name in ("before", "after", "ratio", "p_value")}
    return {"kind": shift["kind"].replace("_", " ")} | where | figures


def is_wave(parameter: str) -> bool:
    return re.fullmatch(r"season_.+_(sin|cos)_\d+", parameter) is not None


def _estimates(
    title: str, result: Json, confidence: float, caption: str, *, waves: bool
) -> Table | None:
    rows = []
    for group in ("parameters", "derived"):
        for name, each in result[group].items():
            if is_wave(name) != waves:
                continue
            bounded = each["lower"] is not None or each["upper"] is not None
            remarks = {
                "derived": group == "derived",
                "fixed": each["fixed"],
                "on an edge": each["at_boundary"],
            }
            rows.append(
                [
                    name,
                    shown(each["estimate"]),
                    shown(each["std_error"]),
                    f"{shown(each['lower'])} to {shown(each['upper'])}" if bounded else shown(None),
                    ", ".join(remark for remark, holds in remarks.items() if holds),
                ]
            )
    columns = ["Parameter", "Estimate", "Std. error", f"{percent(confidence)} interval", "Note"]
    return Table(title, columns, rows, [False, True, True, True, False], caption) if rows else None


def _checks(result: Json) -> Iterator[Chart]:
    checks = result["diagnostics"]
    if not checks:
        return
    if checks["frequencies"]:
        yield Chart(
            "Frequencies of the counts",
            "How often each count occurred, and how often the model expects it. They should agree.",
            partial(charts.frequencies, checks["frequencies"]),
        )
    if checks["pearson"] and any(checks["pearson"]["acf"]):
        yield Chart(
            "Residual correlation (ACF)",
            "Bars well outside the shaded band show a pattern that the model has missed.",
            partial(charts.autocorrelation, checks["pearson"]["acf"], result["n"]),
        )
    if checks["pit"]:
        yield Chart(
            "Calibration (PIT)",
            "Level bars mean honest ranges. A U means ranges too narrow, and a hump too wide.",
            partial(charts.calibration, checks["pit"]),
        )
