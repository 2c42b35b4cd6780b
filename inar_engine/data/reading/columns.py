"""The stages that make numbers of covariates and exposure, and fill the holes in their past."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.data.faults import quote
from inar_engine.data.reading.draft import EXPOSURE, Draft
from inar_engine.errors import InputError
from inar_engine.warnings import Notice

_MOST_COLUMNS, _LONGEST_WORD, _LARGEST = 1_000, 100, 1e100
# With more holes than this, a coefficient rests much on the numbers that were filled in.
_MANY_HOLES = 0.2
_EXPOSURE_RULE = (
    "An exposure is a positive number. It may be 0 or null only where the value is null."
)


def read_columns(draft: Draft) -> None:
    """Give the draft a column for each covariate of numbers, each word, and the exposure."""
    given = draft.fields.get("covariates")
    if given is not None and not isinstance(given, Mapping):
        if not hasattr(given, "columns"):
            raise InputError("covariates are a mapping from names to numbers", "covariates")
        given = {name: given[name] for name in given.columns}
    for key, entries in (given or {}).items():
        name = str(key)
        column = _entries(
            entries, f"covariate {quote(name)}", len(draft.values), "covariates", name
        )
        for own, numbers in _columns_of(draft, name, column).items():
            if own == EXPOSURE or own in draft.columns:
                message = f"Two covariates or levels would be named {quote(own)}. Rename one."
                raise InputError(message, "covariates", name)
            draft.columns[own] = numbers
    if (exposure := draft.fields.get("exposure")) is not None:
        column = _entries(exposure, "exposure", len(draft.values), "exposure")
        if column.dtype != float:
            raise InputError("An exposure is a list of positive numbers.", "exposure")
        if (column < 0).any():
            raise InputError(_EXPOSURE_RULE, "exposure", int(np.argmax(column < 0)))
        draft.columns[EXPOSURE] = column


def _entries(given: Any, what: str, size: int, *path: str) -> Any:
    """Floats with NaN for holes, or if there are words, objects with None."""
    if hasattr(given, "isna") and given.dtype.kind not in "biuf":  # pandas has its own nulls.
        given = given.astype(object).where(~given.isna(), None)
    try:
        entries = given.to_numpy() if hasattr(given, "to_numpy") else given
        is_numeric = isinstance(entries, np.ndarray) and entries.dtype.kind in "biuf"
        if not is_numeric and any(issubclass(kind, str) for kind in set(map(type, entries))):
            column = np.array(entries, object)
            column[column != column] = None
        else:
            column = np.array(entries, float)
    except (TypeError, ValueError, OverflowError):
        column = np.empty(())
    if column.ndim != 1 or (column.dtype == float and (np.abs(column) >= _LARGEST).any()):
        raise InputError(f"The {what} must be a list of finite numbers, smaller than 1e100.", *path)
    if len(column) < size:
        raise InputError(f"The {what} has {len(column):,} numbers for {size:,} values.", *path)
    return column


def _columns_of(draft: Draft, name: str, column: Any) -> dict[str, Floats]:
    """The column itself, or for each word one that is 1 where the word stands."""
    if column.dtype == float:
        return {name: column}
    entries = column.tolist()
    for index, entry in enumerate(entries):
        if entry is not None and not (isinstance(entry, str) and len(entry) <= _LONGEST_WORD):
            raise InputError(
                f"The covariate {quote(name)} holds words, and {quote(entry)} is not one of up to "
                f"{_LONGEST_WORD} characters. Give all numbers or all words, with null for a hole.",
                "covariates",
                name,
                index,
            )
    spelt = {entry: " ".join((entry or "").casefold().split()) for entry in set(entries)}
    words = sorted(set(spelt.values()) - {""})
    limit = draft.fields.get("max_covariates") or _MOST_COLUMNS
    if (count := len(draft.columns) - len(draft.levels) + len(words) - 1) > limit:
        raise InputError(
            f"With the {len(words):,} different words of {quote(name)}, the covariates number "
            f"{count:,}, over the limit of {limit:,} (max_covariates).",
            "covariates",
            name,
        )
    draft.require_cells(len(entries), len(draft.columns) + len(words))
    if 2 * sum(map(_is_number, words)) > len(words):
        message = f"The covariate {quote(name)} has numbers written as text, so each is a level."
        draft.warn("series_assumption", f"{message} For one effect, write them as numbers.")
    code_of = {word: float(code) for code, word in enumerate(words)} | {"": math.nan}
    codes = np.array([code_of[spelt[entry]] for entry in entries])
    draft.levels[name] = tuple(f"{name}_{word}" for word in words)
    holes = codes * 0
    return {level: (codes == code) + holes for code, level in enumerate(draft.levels[name])}


def _is_number(word: str) -> bool:
    return word.lstrip("+-").replace(".", "").replace(",", "").isdecimal()


def fill_columns(draft: Draft) -> None:
    """Fill each column's past and closed slots, and end it where its future is not known."""
    size, observed = len(draft.values), ~np.isnan(draft.values)
    owners = {level: name for name, levels in draft.levels.items() for level in levels}
    if EXPOSURE in draft.columns:
        _require_exposure(draft)
    holes_of = {}
    for name, column in draft.columns.items():
        column = _known_future(draft, column)
        holes = np.isnan(column)
        if holes.all() and size:
            path = ("exposure",) if name == EXPOSURE else ("covariates", owners.get(name, name))
            message = f"{path[-1]} must be a list of finite numbers or words, and has only holes."
            raise InputError(message, *path)
        if holes.any():
            column = _filled(column, holes, size, 0.0 if name in owners else None)
        draft.columns[name] = column
        holes_of[owners.get(name, name) or "exposure"] = holes[:size] & observed
    for name, holes in holes_of.items():
        if count := np.count_nonzero(holes):
            message = (
                f"{quote(name)} is not known at {count:,} of the values, first at "
                f"{draft.when(int(holes.argmax()))}. It was filled in from its other entries."
            )
            is_many = count > _MANY_HOLES * observed.sum()
            draft.warnings.append(
                Notice("covariates_filled", message, "warning" if is_many else None)
            )


def _require_exposure(draft: Draft) -> None:
    """A count needs its exposure, unless it is a zero that stands for a skipped time."""
    exposure = draft.columns[EXPOSURE]
    exposure[exposure == 0] = np.nan
    is_given = draft.has_row & (not draft.fields.get("aggregate"))
    is_needed = (draft.values > 0) | ((draft.values == 0) & is_given)
    if (lacking := is_needed & np.isnan(exposure[: len(is_needed)])).any():
        raise draft.fault(_EXPOSURE_RULE, int(lacking.argmax()), "exposure")


def _known_future(draft: Draft, column: Floats) -> Floats:
    """The column up to the first open step ahead that has no entry."""
    size, calendar = len(draft.values), draft.calendar
    if calendar and calendar.closure:
        next_open = int(calendar.open_slots_from(len(column), 1)[0])
        column = np.append(column, np.full(next_open - len(column), np.nan))
        unknown = np.isnan(column[size:]) & ~calendar.closed(size, len(column))
    else:
        unknown = np.isnan(column[size:])
    return column[: size + int(unknown.argmax())] if unknown.any() else column


def _filled(column: Floats, holes: Bools, size: int, weight: float | None) -> Floats:
    """Holes at mean + r (interpolation - mean), where r is the lag-1 correlation or `weight`."""
    known = np.flatnonzero(~holes)
    past = column[known[known < size]] if known[0] < size else column[known]
    centred = past - past.mean()
    if weight is None:
        squares = centred @ centred
        weight = max(centred[1:] @ centred[:-1] / squares, 0) if squares else 0.0
    between = np.interp(np.arange(len(column)), known, column[known])
    return np.where(holes, past.mean() + weight * (between - past.mean()), column)
