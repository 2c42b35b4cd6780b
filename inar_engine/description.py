"""The catalogue as JSON, read off the definitions."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from inar_engine.arrays import finite
from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.catalogue.definitions import Family
from inar_engine.catalogue.pairs import pair
from inar_engine.catalogue.parameters import RHO, Parameter
from inar_engine.catalogue.thinnings import BINOMIAL
from inar_engine.estimation.methods import METHODS
from inar_engine.model.dynamic import parameters as dynamic
from inar_engine.model.terms import TERMS

ALWAYS_DERIVED = ("innovation_mean", "innovation_variance", "persistence", "long_run_mean")


def _parameters(parameters: Iterable[Parameter]) -> list[dict[str, Any]]:
    return [
        {
            "name": p.name,
            "meaning": p.meaning,
            "range": p.range,
            "lower": finite(p.lower),
            "upper": finite(p.upper),
            "floor": p.floor,
            "cap": p.cap,
            "whole": p.whole,
        }
        for p in parameters
    ]


def _model(family: Family) -> dict[str, Any]:
    parameters = (RHO, *family.parameters)
    with np.errstate(all="ignore"):
        derived = family.derived({p.name: np.float64(0.5) for p in parameters})
    adds = family.innovation is not None or family.additive_as is not None
    return {
        "name": family.name,
        "summary": family.summary,
        "authors": family.authors,
        "thinning": family.thinning.name,
        "innovation": family.innovation.name if family.innovation else None,
        "parameters": _parameters(parameters),
        "conditions": [rule.statement for rule in family.rules],
        "derived": list(dict.fromkeys([*derived, *ALWAYS_DERIVED])),
        "paper_parameters": list(family.paper_form.names) if family.paper_form else None,
        "structures": ["additive", "mixture"] if adds else ["mixture"],
    }


def _dynamic() -> dict[str, Any]:
    return {
        "name": dynamic.DYNAMIC,
        "summary": "A level, a trend and seasons that are filtered states of the log mean",
        "authors": "after West, Harrison and Migon (1985); Berry and West (2020)",
        "thinning": "none",
        "innovation": None,
        "parameters": _parameters((*dynamic.SEARCHED, *dynamic.PRESET)),
        "conditions": [],
        "derived": ["level", "trend", "persistence", "long_run_mean"],
        "paper_parameters": None,
        "structures": [],
    }


def describe() -> dict[str, Any]:
    """The catalogue, as `GET /v1/models` gives it.

    Returns
    -------
    dict
        Its lists `models`, `thinnings`, `innovations`, `terms` and `methods` have an entry for each
        name that a request may use, with any parameters and their ranges.
    """
    pairs = {name: pair(BINOMIAL, innovation) for name, innovation in INNOVATIONS.items()}
    return {
        "models": [*map(_model, NAMED.values()), _dynamic()],
        "thinnings": [
            {"name": name, "parameters": _parameters((RHO, *thinning.parameters))}
            for name, thinning in THINNINGS.items()
        ],
        "innovations": [
            {
                "name": name,
                "parameters": _parameters(family.parameters),
                "conditions": [rule.statement for rule in family.rules],
            }
            for name, family in pairs.items()
        ],
        "terms": [
            {"name": term.name, "summary": str(term.__doc__).splitlines()[0]}
            for term in TERMS
            if term.optional
        ],
        "methods": [{"name": name, "summary": m.summary} for name, m in METHODS.items()],
    }
