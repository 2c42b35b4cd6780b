"""The three calls that take a data frame and return one."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, ClassVar

import narwhals as nw

from inar_frames import output
from inar_frames.errors import FrameError, ResultWarning, SeriesFailedWarning
from inar_frames.future import misdated
from inar_frames.panel import ID_COLUMN, Columns, Json, Panel, as_frame, read_panel

__all__ = ["FrameCalls", "Json", "Tables"]

Tables = dict[str, list[Json]]
"""By name, the rows of a job's tables."""

SERIES_FIELDS = (
    *("frequency", "gaps", "timezone", "holidays", "end"),
    *("negative", "cumulative", "aggregate", "capacity"),
)
_TABLES = {
    "batch": ("forecast", "parameters"),
    "backtest": ("forecasts", "scores"),
    "alerts": ("alerts",),
}
_NAMED_IN_A_WARNING = 3


class FrameCalls(ABC):
    """`forecast`, `backtest` and `alerts`, wherever a subclass runs their requests."""

    _frame_error: ClassVar[type[ValueError]] = FrameError

    @abstractmethod
    def _tables(self, kind: str, request: Json, names: Sequence[str], progress: bool) -> Tables:
        """Run a request of the HTTP interface, and give these of its tables."""

    def forecast(self, frame: Any, horizon: int, **options: Any) -> Any:
        """Fit and forecast every series of a data frame.

        Parameters
        ----------
        frame
            A pandas or Polars frame in long form: a row for each series and time. Times are
            dates, times, periods, ISO 8601 text, or whole numbers of steps.
        horizon
            Steps to forecast.
        id_col, time_col, target_col : str, default "unique_id", "ds", "y"
            The columns. Without ids the frame is one series; with `time_col=None` its rows are
            in time order.
        covariates : list of str
            Columns that explain the counts. Other columns are ignored.
        exposure : str
            A column to which the mean is proportional.
        future : data frame
            Ids, times, covariates and exposure over the horizon. Without it, they are taken from
            the last rows of `frame` that have no count.
        full_output : bool, default False
            Return a dict of frames instead, and issue no warning: `forecast`, `parameters`,
            `warnings` and `errors`.
        progress : bool, default True
            Show a bar on a terminal or in a notebook, if the work is long.
        workers : int
            Without a server, the most processes to use. By default, one for each core.
        **options
            The fields of a batch, such as `model`, `quantiles`, `pool` and `sum_id`, and those
            of a series, such as `frequency`, `gaps` and `holidays`.

        Returns
        -------
        data frame
            Of the same kind: the id and time columns, `mean`, `median`, and a column such as
            `q0.025` for each quantile.

        Raises
        ------
        ValueError
            If the frame cannot be read, an option is wrong, or every series fails.

        Warns
        -----
        SeriesFailedWarning
            If some series fail. The others are returned.
        ResultWarning
            If some have a warning of the higher severity.
        """
        return self._call("batch", frame, horizon=horizon, **options)

    def backtest(self, frame: Any, horizon: int, **options: Any) -> Any:
        """Forecast the end of every series from earlier origins, refitting at each.

        Parameters
        ----------
        frame, horizon, **options
            As for `forecast`. The `full_output` is `forecasts`, `scores`, `warnings`, `errors`.
        windows : int, default 1
            How many origins. The last leaves `horizon` values to come.
        step : int, default `horizon`
            Slots between origins.

        Returns
        -------
        data frame
            The id, `origin` (the last time that the fit saw), `step`, the time, the count that
            was observed, `mean` and the quantiles.
        """
        return self._call("backtest", frame, horizon=horizon, **options)

    def alerts(self, frame: Any, **options: Any) -> Any:
        """Judge the newest values of every series against what its past leads one to expect.

        Parameters
        ----------
        frame, **options
            As for `forecast`. The `full_output` is `alerts`, `warnings` and `errors`.
        last : int, default 1
            How many of the newest values to judge.
        alpha : float, default 0.005
            The share of ordinary values that may raise an alert.
        direction : {"high", "low", "both"}, default "high"

        Returns
        -------
        data frame
            The id, the time, the count, `expected`, `lower`, `upper`, `tail_probability` and
            `alert`.
        """
        return self._call("alerts", frame, **options)

    def _call(
        self,
        kind: str,
        frame: Any,
        *,
        full_output: bool = False,
        progress: bool = True,
        **options: Any,
    ) -> Any:
        try:
            panel, request = _read(frame, **options)
            main, *others = _TABLES[kind]
            names = [main, *others * full_output, "warnings", "errors"]
            tables: Tables = {name: [] for name in names}
            if panel.series:
                tables = self._tables(kind, request | {"series": panel.series}, names, progress)
            _add_own_findings(panel, tables)
            if tables["errors"] and not tables[main]:
                raise FrameError(f"Every series failed. {_examples(tables['errors'], 'detail')}")
            if full_output:
                return {name: output.frame_of(panel, name, rows) for name, rows in tables.items()}
            _warn(tables, len(panel.first_rows))
            return output.frame_of(panel, main, tables[main])
        except FrameError as error:
            raise self._frame_error(str(error)) from None


def _read(
    native: Any,
    *,
    id_col: str | None = ID_COLUMN,
    time_col: str | None = "ds",
    target_col: str = "y",
    covariates: str | Sequence[str] | None = None,
    exposure: str | None = None,
    future: Any = None,
    **options: Any,
) -> tuple[Panel, Json]:
    """The frame's series, and the rest of the request."""
    frame = as_frame(native)
    if id_col == ID_COLUMN and ID_COLUMN not in frame.columns:
        id_col = None
    later = None if future is None else as_frame(future, "future")
    if later is not None and covariates is None:
        covariates = [name for name in later.columns if name not in (id_col, time_col, exposure)]
    listed = [covariates] if isinstance(covariates, str) else _plain(covariates) or []
    columns = Columns(id_col, time_col, target_col, listed, exposure)
    if target_col in columns.known_ahead:
        raise FrameError(f"The counts, {target_col!r}, cannot be their own covariate.")
    given = {name: _plain(value) for name, value in options.items() if value is not None}
    if isinstance(given.get("quantiles"), int | float):
        given["quantiles"] = [given["quantiles"]]
    fields = {name: given.pop(name) for name in SERIES_FIELDS if name in given}
    if fields.get("aggregate") == "count" and target_col not in frame.columns:
        frame = frame.with_columns(nw.lit(1).alias(target_col))
    if id_col is None and time_col in frame.columns and not fields.get("aggregate"):
        _refuse_repeats(frame, str(time_col))
    panel = read_panel(frame, columns, later, fields)
    if "sum_id" in given and id_col is None:
        raise FrameError("A sum needs several series: say with id_col what tells them apart.")
    if ("sum_id" in given or given.get("pool")) and len({s.stop for s in panel.steps.values()}) > 1:
        raise FrameError(
            "For a sum or a pool, series whose times are whole numbers must all end at the same "
            'one. Add rows without a count, or pass gaps="zero".'
        )
    return panel, given


def _refuse_repeats(frame: nw.DataFrame[Any], time_col: str) -> None:
    if frame[time_col].n_unique() < len(frame):
        raise FrameError(
            f"The times in {time_col!r} repeat. If the frame holds several series, say with "
            f"id_col which of its columns tells them apart: {frame.columns[:20]}."
        )


def _plain(value: Any) -> Any:
    """An option as JSON holds it."""
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if getattr(value, "dtype", None) is not None and hasattr(value, "astype"):
        value = value.astype("datetime64[s]") if value.dtype.kind == "M" else value
    for method in ("tolist", "to_list", "to_dict"):  # NumPy, a column, a ModelSpec
        if hasattr(value, method):
            return _plain(getattr(value, method)())
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple | set) else value


def _add_own_findings(panel: Panel, tables: Tables) -> None:
    """Join what was found in the frame to what the job found."""
    wrong = dict(misdated(panel, tables.get("forecast", [])))
    for name, detail in wrong.items():
        panel.fail(name, detail)
    for table, rows in tables.items():
        rows[:] = [row for row in rows if row["id"] not in wrong]
        if table == "scores":  # A frame has each series' scores; their mean is one call away.
            rows[:] = [_without(row, "step") for row in rows if row["id"] is not None]
    output.number_newest(panel, tables.get("alerts", []))
    tables["errors"] += panel.errors
    tables["warnings"] = panel.warnings + [
        row for row in tables["warnings"] if row["id"] is not None
    ]


def _without(row: Json, column: str) -> Json:
    return {name: cell for name, cell in row.items() if name != column}


def _warn(tables: Tables, n_series: int) -> None:
    more = "full_output=True lists them all."
    if errors := tables["errors"]:
        count = f"{len(errors):,} of {n_series:,} series failed, and are left out."
        message = f"{count} {_examples(errors, 'detail')} {more}"
        warnings.warn(message, SeriesFailedWarning, stacklevel=4)
    if serious := [row for row in tables["warnings"] if row["severity"] == "warning"]:
        count = f"{len({row['id'] for row in serious}):,} of {n_series:,} series have warnings."
        message = f"{count} {_examples(serious, 'message')} {more}"
        warnings.warn(message, ResultWarning, stacklevel=4)


def _examples(rows: Sequence[Json], column: str) -> str:
    return " ".join(f"{row['id']!r}: {row[column]}" for row in rows[:_NAMED_IN_A_WARNING])
