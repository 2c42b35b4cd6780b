"""Which columns get a coefficient: all levels of a word but one, and none that history lacks."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.data.faults import quote
from inar_engine.warnings import Notice

Columns = dict[str, Floats]

# A column this close to the span of the others leaves its coefficient to rounding error.
_DEPENDENT = 1e-4


class Spare(NamedTuple):
    """What a model with given coefficients may need, though a fresh fit cannot use it."""

    columns: Mapping[str, Floats] = {}
    """Every level of each covariate of words, and the covariates that were left out."""
    levels: Mapping[str, tuple[str, ...]] = {}
    """For each covariate of words, the names of its columns in alphabetical order."""
    notices: Mapping[str, Notice] = {}
    """By covariate or level, the warning that holds only for a fresh fit."""


def against_baselines(
    columns: Columns, levels: Mapping[str, tuple[str, ...]], observed: Bools
) -> tuple[Columns, Spare]:
    """Leave out each covariate's first word, and give words that history lacks the mean effect."""
    used, notices = dict(columns), {}
    for name, own in levels.items():
        shares = {level: columns[level][: len(observed)][observed].sum() for level in own}
        seen = [level for level in own if shares[level] > 0]
        unseen = [level for level in own if level not in seen]
        new = sum(columns[level] for level in unseen)
        for level in seen:
            used[level] = columns[level] + new * shares[level] / observed.sum()
        for level in seen[:1] + unseen:
            del used[level]
        if len(seen) == 1:
            message = f"{quote(name)} has one word at every value, so it was left out."
            notices[name] = Notice("terms_dropped", message, "warning")
        elif seen and np.any(np.asarray(new)[len(observed) :] if unseen else False):
            words = ", ".join(quote(level.removeprefix(f"{name}_")) for level in unseen[:5])
            message = f"{quote(name)} is {words} only in the future, where it has its mean effect."
            notices[name] = Notice("extrapolated_covariate", message)
    spare = {level: columns[level] for own in levels.values() for level in own}
    return used, Spare(spare, levels, notices)


def without_dependent(
    covariates: Mapping[str, Any], spare: Spare, observed: Bools
) -> tuple[Columns, Spare]:
    """Leave out covariates that, where values are observed, follow from those before and 1."""
    rows = np.flatnonzero(observed)[1:]  # A likelihood is conditional on the first.
    basis = np.ones((1, len(rows))) / np.sqrt(max(len(rows), 1))
    used, columns, notices = {}, dict(spare.columns), dict(spare.notices)
    for name, given in covariates.items():
        column = np.asarray(given, float)
        centred = column[rows] - column[rows[:1]]
        rest = centred - (basis @ centred) @ basis
        if np.linalg.norm(rest) > _DEPENDENT * np.linalg.norm(centred):
            used[name] = column
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
            continue
        columns.setdefault(name, column)
        why = "follows from the other covariates" if centred.any() else "is constant"
        message = f"The covariate {name} was left out, as it {why} before the forecast's origin."
        notices[name] = Notice("terms_dropped", message)
    return used, Spare(columns, spare.levels, notices)


def matching(
    covariates: Mapping[str, Any], spare: Spare, names: Collection[str]
) -> tuple[Columns, list[Notice]]:
    """The columns for a model that has coefficients of these names, and the notices that lapse."""
    used = dict(covariates) | {name: spare.columns[name] for name in names if name in spare.columns}
    lapsed = list(names)
    # Of the covariates "day" and "day_type", the longer has first claim on "day_type_busy".
    unclaimed = {name for name in names if name not in used}
    for name in sorted(spare.levels, key=len, reverse=True):
        own = spare.levels[name]
        absent = sorted(each for each in unclaimed if each.startswith(f"{name}_"))
        wanted = [level for level in own if level in names] + absent
        if not wanted or not own:
            continue
        unclaimed -= set(absent)
        used |= {level: np.zeros(len(spare.columns[own[0]])) for level in absent}
        used |= {level: spare.columns[level] for level in own}
        if own[0] < min(wanted):  # The model's baseline, which comes first in the alphabet.
            del used[own[0]]
        lapsed += [name, *own]
    return used, [spare.notices[name] for name in lapsed if name in spare.notices]
