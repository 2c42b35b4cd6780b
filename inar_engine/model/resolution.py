"""From a model as a caller names it to the catalogue's, refusing what does not exist."""

import difflib
import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.catalogue.definitions import Family, Values
from inar_engine.catalogue.empirical import NONPARAMETRIC, named_size, tabulated
from inar_engine.catalogue.pairs import pair
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.model.fixed_values import in_range, valid_fixed
from inar_engine.model.model import INNOVATION_MEAN, Model
from inar_engine.model.spec import ModelSpec, Structure
from inar_engine.model.terms import TERMS
from inar_engine.model.terms.base import COEFFICIENT, Term

Entry = TypeVar("Entry")
# Of the families that are named by their margin, these keep it when their mean moves.
NAMES_WITH_TERMS = ("p-inar", "nb-inar", "gp-inar")


def _look_up(entries: Mapping[str, Entry], name: str | None, option: str) -> Entry:
    if name is not None and name in entries:
        return entries[name]
    close = difflib.get_close_matches(str(name).lower()[:50], entries, n=1)
    hint = f"did you mean {close[0]}? " if close else ""
    what = {"name": "model", "terms": "term"}.get(option, option)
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


def model_for(spec: ModelSpec, sample: Sample) -> Model:
    """The model that `spec` names, with the terms that it and the series call for."""
    terms = [term for kind in TERMS if (term := kind.of(spec, sample)) is not None]
    return resolve(spec, tuple(terms))


@functools.lru_cache(maxsize=512)
def resolve(spec: ModelSpec, terms: tuple[Term, ...] = ()) -> Model:
    """The model that `spec` names, with these terms. Raises InputError if there is none."""
    if spec.name is not None and (spec.thinning or spec.innovation):
        raise InputError("give either a name, or a thinning and an innovation", "model")
    _require_inar_options(spec)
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
    if terms:
        model = _with_terms(model, terms)
    if not spec.fixed:
        return model
    return model.holding((_valid_with_terms if terms else valid_fixed)(model, spec.fixed))


def _require_inar_options(spec: ModelSpec) -> None:
    for option in "trend", "state":
        if getattr(spec, option):
            raise InputError(f"only the model dynamic has a {option}", "model", option)
    optional = {kind.name: kind for kind in TERMS if kind.optional}
    if not isinstance(spec.terms, tuple | None):
        raise InputError(f"terms are a list of names: {', '.join(optional)}", "model", "terms")
    for name in spec.terms or ():
        _look_up(optional, name, "terms")


def _with_terms(model: Model, terms: tuple[Term, ...]) -> Model:
    family, what = model.family, "covariates, a season or drift"
    if optional := tuple(term.name for term in terms if term.optional):
        what = f"{', '.join(optional)}, {what}"
    if family.innovation is None and family.name not in NAMES_WITH_TERMS:
        choices = f"{', '.join(NAMES_WITH_TERMS)}, or a thinning with an innovation"
        raise InputError(f"{family.label} cannot have {what}: use {choices}", "model")
    if family.innovation and (family.rules or family.innovation.name == NONPARAMETRIC):
        raise InputError(
            f"{family.innovation.name} arrivals cannot have {what}, because their mean cannot "
            "move alone: choose another innovation",
            "model",
            "innovation",
        )
    if model.n_weights:
        raise InputError(
            f"with {what}, several lags must add up: use the additive structure, with p-inar or "
            "with a thinning and an innovation",
            "model",
            "lags",
        )
    model = replace(model, terms=tuple(sorted(terms, key=lambda term: term.effects)))
    for label in {label for label in model.labels if model.labels.count(label) > 1}:
        message = f"the model has its own {COEFFICIENT}{label}: rename that covariate"
        raise InputError(message, "covariates", label)
    periods, said = model.season.periods, model.spec
    season = periods[0] if len(periods) == 1 else periods or None
    said = replace(said, season=season, drift=said.drift or None, terms=optional or said.terms)
    return replace(model, spec=said)


def _valid_with_terms(model: Model, given: Values) -> dict[str, float]:
    """The family checks its own parameters, and those of the terms need only lie in range."""
    ranges = dict(zip(model.names, model.parameters, strict=True))
    form = model.family.paper_form if model.family.innovation else None
    for name in given:
        if name not in ranges and not (form and name in form.names):
            raise InputError(_unknown_parameter(model, name), "model", "fixed", name)
    shared = set(model.without_terms.names) - {INNOVATION_MEAN.name}
    own = {name: value for name, value in given.items() if name in shared or name not in ranges}
    fixed = valid_fixed(model.without_terms, own) if own else {}
    for name in given.keys() - own.keys():
        fixed[name] = in_range(ranges[name], given[name], "model", "fixed", name)
    return {name: fixed[name] for name in model.names if name in fixed}


def _unknown_parameter(model: Model, name: str) -> str:
    if name.startswith(COEFFICIENT):
        return f"{name} needs the covariate {name.removeprefix(COEFFICIENT)} with the series"
    listed = ", ".join(model.names[: model.waves.start + 2])
    more = " and so on" if len(model.names) > model.waves.start + 2 else ""
    return f"with a moving mean, the parameters of {model.family.label} are {listed}{more}"
