"""What a report consists of, whether it is shown as a page or in a terminal."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

from worker.schemas.base import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Items = Callable[[], Iterable[Json]]
"""Reads a job's items anew."""

NOTHING = "–"
_SPELT = {"aic": "AIC", "bic": "BIC", "kl": "KL", "mse": "MSE", "mc": "MC", "rmsse": "RMSSE"}
_SPELT |= {"sd": "SD", "std": "Std.", "chi2": "χ²", "n": "n", "p": "p"}
_ONE_DECIMAL = ("log_likelihood", "aic", "bic", "delta")
_SHARES = ("weight", "selected", "coverage", "history_coverage")


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    caption: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    draw: Callable[["Axes"], None]
    wide: bool = False
    height: float = 3.2
    """Of a wide chart, in inches."""


@dataclass(frozen=True)
class Gallery:
    """Small charts of one sort. Unless each has its legend, the caption explains them."""

    title: str
    caption: str
    charts: Sequence[Chart]
    legends: bool = False


@dataclass(frozen=True)
class Fact:
    name: str
    value: str
    detail: str = ""


@dataclass
class Contents:
    title: str
    facts: list[Fact]
    warnings: list[str]
    """Those of the higher severity."""
    blocks: list[Table | Chart | Gallery] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """The warnings that only inform."""
    reading: list[str] = field(default_factory=list)
    """How the file was read, in sentences."""

    def add(self, block: Table | Chart | Gallery | None) -> None:
        if block:
            self.blocks.append(block)


def shown(value: object) -> str:
    """A value for reading: four significant digits, but every digit before the point."""
    if value is None:
        return NOTHING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        if 0 < abs(value) < 1e-4:
            return f"{value:.1e}"
        return f"{value:,.1f}" if 1000 <= abs(value) < 1e12 else f"{value:#.4g}" if value else "0"
    return str(value)


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def heading(column: str) -> str:
    """A field's name in words: q0.025 as 2.5%, n_failed as Failed."""
    *words, last = column.removeprefix("n_").split("_")
    if last.startswith("q0."):
        last = percent(float(last[1:]))
    first, *others = (*words, last)
    return " ".join([_SPELT.get(first, first.capitalize()), *(_SPELT.get(w, w) for w in others)])


def table_of(title: str, rows: Iterable[Json], most: int, caption: str = "") -> Table | None:
    """The first rows, without the columns that are empty in all of them. None if there are none."""
    first = list(islice(rows, most + 1))
    if not first:
        return None
    if len(first) > most:
        del first[most:]
        caption = f"{caption} These are the first {most:,} rows; the CSV has them all.".strip()
    columns = [name for name in first[0] if any(row.get(name) not in (None, "") for row in first)]
    numeric = [
        name != "id" and any(type(row.get(name)) in (int, float) for row in first)
        for name in columns
    ]
    cells = [[_cell(name, row.get(name)) for name in columns] for row in first]
    return Table(title, [heading(name) for name in columns], cells, numeric, caption)


def _cell(column: str, value: object) -> str:
    if isinstance(value, float) and column in _ONE_DECIMAL:
        return f"{value:,.1f}"
    if isinstance(value, float) and column in _SHARES:
        return f"{value:.1%}"
    return str(value) if column == "id" and value is not None else shown(value)
