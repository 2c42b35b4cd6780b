"""A fit as a table of text or HTML, and as a chart. Only `plot` loads Matplotlib."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from inar_engine.estimation.estimates import Estimate
from inar_engine.model.naming import model_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from inar_engine.estimation.fit import Fit

_WIDTH = 78
_USUAL_HORIZON, _RECENT_VALUES = 12, 200
_BANDS = {"95% range": (0.025, 0.975), "80% range": (0.1, 0.9)}


@dataclass(frozen=True, repr=False)
class Summary:
    """A fit's figures, estimates and warnings. It prints as text, and is HTML in a notebook."""

    title: str
    facts: list[tuple[str, str]]
    columns: list[str]
    groups: list[list[list[str]]]
    """The rows of the parameters, and then those of the derived values."""
    notes: list[str]

    def __repr__(self) -> str:
        rows = [self.columns, *(row for group in self.groups for row in group)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        spare = max(_WIDTH - sum(widths) - 2 * (len(widths) - 1), 0)
        widths[0] += spare
        width = sum(widths) + 2 * (len(widths) - 1)

        def line(row: list[str]) -> str:
            numbers = (cell.rjust(size) for cell, size in zip(row[1:], widths[1:], strict=True))
            return "  ".join([row[0].ljust(widths[0]), *numbers]).rstrip()

        half = width // 2 - 2
        facts = [f"{name}:{value:>{half - len(name) - 1}}" for name, value in self.facts]
        lines = [self.title.center(width).rstrip(), "=" * width]
        lines += ["    ".join(facts[first : first + 2]) for first in range(0, len(facts), 2)]
        lines += ["=" * width, line(self.columns)]
        for group in filter(None, self.groups):
            lines += ["-" * width, *map(line, group)]
        lines.append("=" * width)
        lines += [textwrap.fill(note, width, subsequent_indent="  ") for note in self.notes]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        def line(cells: list[str], tag: str = "td") -> str:
            first, *others = map(escape, cells)
            numbers = "".join(f"<{tag}>{cell}</{tag}>" for cell in others)
            return f'<tr><th style="text-align: left">{first}</th>{numbers}</tr>'

        facts = " · ".join(f"{escape(name)}: {escape(value)}" for name, value in self.facts)
        bodies = "".join(f"<tbody>{''.join(map(line, group))}</tbody>" for group in self.groups)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return (
            f"<div><p><strong>{escape(self.title)}</strong><br>{facts}</p>"
            f"<table><thead>{line(self.columns, 'th')}</thead>{bodies}</table>{notes}</div>"
        )


def summary(fit: "Fit", confidence: float = 0.95) -> Summary:
    """The fit in the layout of statsmodels' summaries.

    There is no column of z or p-values: for most parameters 0 is an edge of the range or outside
    it, where a Wald test does not hold. `compare` has the tests that do.

    Parameters
    ----------
    fit
    confidence
        The intervals' coverage.
    """
    size, calendar = len(fit.sample.values), fit.sample.calendar
    facts = [
        ("Observations", f"{fit.n:,}"),
        ("Log-likelihood", f"{fit.log_likelihood:,.3f}"),
        ("Method", fit.method),
        ("AIC", f"{fit.aic:,.3f}"),
        ("Standard errors", fit.covariance_kind),
        ("BIC", f"{fit.bic:,.3f}"),
        ("Converged", "yes" if fit.converged else "no"),
        ("Free parameters", f"{fit.n_parameters:g}"),
    ]
    if calendar:
        facts += [("From", calendar.times(0, 1)[0]), ("To", calendar.times(size - 1, size)[0])]
    tail = (1 - confidence) / 2
    groups = [
        [_row(name, estimate) for name, estimate in group.items()]
        for group in (fit.estimates(confidence), fit.derived(confidence))
    ]
    notes = ["The second group of values follows from the first."]
    notes += [fit.selection.reason] if fit.selection else []
    notes += [f"{each.severity.title()} ({each.code}): {each.message}" for each in fit.warnings]
    columns = ["", "estimate", "std err", f"[{tail:.4g}", f"{1 - tail:.4g}]"]
    return Summary(f"Fit of {model_name(fit.model.to_dict())}", facts, columns, groups, notes)


def _row(name: str, estimate: Estimate) -> list[str]:
    numbers = (estimate.estimate, estimate.std_error, estimate.lower, estimate.upper)
    cells = ["" if number is None else f"{number:#.4g}".removesuffix(".") for number in numbers]
    remark = "fixed" if estimate.fixed else "on an edge" if estimate.at_boundary else ""
    return [name, cells[0] or "infinite", cells[1] or remark, *cells[2:]]


def plot(fit: "Fit", horizon: int | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the last values of the series, their one-step forecasts, and the forecast's ranges.

    Parameters
    ----------
    fit
    horizon
        Steps to forecast: by default 12, or as many as the covariates and exposure allow.
    ax
        Where to draw; by default a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    sample, size = fit.sample, len(fit.sample.values)
    if horizon is None:
        ahead: list[Any] = [*(sample.covariates or {}).values(), sample.exposure]
        horizon = min([_USUAL_HORIZON, *(len(each) - size for each in ahead if each is not None)])
    levels = [level for band in _BANDS.values() for level in band]
    steps = fit.forecast(horizon, quantiles=levels) if horizon else ()
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(9, 3.5), layout="constrained")[1]
    first, stop = max(size - max(_RECENT_VALUES, 2 * horizon), 0), size + horizon
    times = sample.calendar.local(first, stop) if sample.calendar else np.arange(first, stop)
    past, future = times[: size - first], times[size - first :]
    ax.plot(past, sample.values[first:], ".-", color="0.15", lw=0.8, ms=3, label="Observed")
    ax.plot(past, fit.residuals().fitted[first:], color="C1", lw=1, label="Fitted")
    if steps:
        for depth, (label, band) in enumerate(_BANDS.items(), start=1):
            low, high = ([step.quantiles[level] for step in steps] for level in band)
            shade: Any = {"color": "C0", "alpha": 0.15 * depth, "label": label}
            if horizon == 1:
                ax.vlines(future, low, high, lw=6, **shade)
            else:
                ax.fill_between(future, low, high, **shade)
        ax.plot(future, [step.median for step in steps], ".-", color="C0", ms=3, label="Median")
    if sample.calendar:
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    ax.locator_params(axis="y", integer=True)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False)
    return ax
