"""From a model as a caller names it to the catalogue's, refusing what does not exist."""

import difflib
import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.catalogue.definitions import Family
from inar_engine.catalogue.empirical import NONPARAMETRIC, named_size, tabulated
from inar_engine.catalogue.pairs import pair
from inar_engine.errors import InputError
from inar_engine.model.fixed_values import valid_fixed
from inar_engine.model.model import Model
from inar_engine.model.spec import ModelSpec, Structure

Entry = TypeVar("Entry")


def _look_up(entries: Mapping[str, Entry], name: str | None, option: str) -> Entry:
    if name is not None and name in entries:
        return entries[name]
    close = difflib.get_close_matches(str(name).lower()[:50], entries, n=1)
    hint = f"did you mean {close[0]}? " if close else ""
    what = "model" if option == "name" else option
    problem = f"a pair needs its {what} too" if name is None else f"unknown {what}"
    raise InputError(f"{problem}: {hint}choose from {', '.join(entries)}", "model", option)


def family_of(key: str | tuple[str | None, str | None]) -> Family:
    """By name, or by thinning and innovation."""
    if isinstance(key, str):
        return _look_up(NAMED, key, "name")
    return pair(
        _look_up(THINNINGS, key[0], "thinning"), _look_up(INNOVATIONS, key[1], "innovation")
    )


def _with_structure(
    spec: ModelSpec, family: Family, n_lags: int
) -> tuple[Family, Structure | None]:
    if spec.structure not in (None, "additive", "mixture"):
        raise InputError('structure is "additive" or "mixture"', "model", "structure")
    components = spec.components or 1
    if spec.components is not None and (family.mixture_as is None or components not in (1, 2, 3)):
        message = "components is 1, 2 or 3, and only for mittag-leffler-inar"
        raise InputError(message, "model", "components")
    can_add = family.innovation is not None or family.additive_as is not None
    structure = (spec.structure or ("additive" if can_add else "mixture")) if n_lags > 1 else None
    if structure == "additive" and not can_add:
        raise InputError(
            f"{family.label} loses its margin when lags add up: use the mixture structure, "
            "or name a thinning and an innovation",
            "model",
            "structure",
        )
    if structure == "additive" and family.additive_as:
        family = replace(family_of(family.additive_as), name=family.name)
    elif family.mixture_as and (structure or components > 1):
        family = family.mixture_as(components)
    return family, structure


@functools.lru_cache(maxsize=512)
def resolve(spec: ModelSpec) -> Model:
    """The stationary model that `spec` names."""
    if spec.name is not None and (spec.thinning or spec.innovation):
        raise InputError("give either a name, or a thinning and an innovation", "model")
    lags = spec.lags or (1,)
    named = family_of(spec.name if spec.name is not None else (spec.thinning, spec.innovation))
    family, structure = _with_structure(spec, named, len(lags))
    if spec.innovation == NONPARAMETRIC and (size := named_size(spec.fixed)):
        # A pmf is fixed as a whole: the counts that it leaves out have no probability.
        family = pair(family.thinning, tabulated(size))
        pmf = tuple(parameter.name for parameter in family.parameters[-size:])
        family = replace(family, sums_to_one=pmf)
        spec = replace(spec, fixed={**dict.fromkeys(pmf, 0.0), **spec.fixed})
    model = Model(family, lags, structure, replace(spec, lags=lags, structure=structure, fixed={}))
    return model.holding(valid_fixed(model, spec.fixed)) if spec.fixed else model
