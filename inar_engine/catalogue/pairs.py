"""Families made of a stand-alone thinning and an innovation, and Semėnas's two named ones."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inar_engine.catalogue.definitions import (
    Distribution,
    Family,
    Nested,
    PaperForm,
    Thinning,
    Values,
)
from inar_engine.catalogue.distributions import BELL, BELL_TOUCHARD, bell_beta
from inar_engine.catalogue.thinnings import BINOMIAL

PREFIX = "innovation_"


def innovation_values(values: Values) -> Values:
    """The innovation's parameters, under the distribution's own names."""
    return {n.removeprefix(PREFIX): v for n, v in values.items() if n.startswith(PREFIX)}


def _prefixed(values: Values) -> dict[str, float]:
    return {PREFIX + name: value for name, value in values.items()}


def _on_innovation(embed: Callable[[Values], Values]) -> Callable[[Values], Values]:
    return lambda values: _prefixed(embed(innovation_values(values)))


@functools.cache
def pair(thinning: Thinning, innovation: Distribution) -> Family:
    contains = [replace(n, name=(str(n.name), innovation.name)) for n in thinning.contains] + [
        Nested((thinning.name, str(n.name)), _on_innovation(n.embed), n.edges)
        for n in innovation.contains
    ]
    own = [
        replace(p, name=PREFIX + p.name, meaning=f"of the arrivals: {p.meaning}")
        for p in innovation.parameters
    ]
    return Family(
        name=None,
        summary="A thinning with an innovation",
        authors="",
        thinning=thinning,
        parameters=(*thinning.parameters, *own),
        arrivals=innovation.log_pmf,
        innovation=innovation,
        rules=tuple(
            replace(
                r, statement=f"the innovation's {r.statement}", gives_way=_prefixed(r.gives_way)
            )
            for r in innovation.rules
        ),
        contains=tuple(contains),
        convolves=innovation.convolves,
    )


def _theta_and_beta(values: Values) -> Values:
    beta = values["innovation_dispersion"] - 1
    return {"theta": values["innovation_mean"] / beta * np.exp(-beta), "beta": beta}


BT_INAR = replace(
    pair(BINOMIAL, BELL_TOUCHARD),
    name="bt-inar",
    summary="Bell-Touchard arrivals: they come in clusters",
    authors="Semėnas (2022)",
    derived=_theta_and_beta,
    paper_form=PaperForm(
        ("rho", "theta", "beta"),
        lambda p: {
            "rho": p["rho"],
            "innovation_mean": p["theta"] * p["beta"] * np.exp(p["beta"]),
            "innovation_dispersion": 1 + p["beta"],
        },
    ),
)
BELL_INAR = replace(
    pair(BINOMIAL, BELL),
    name="bell-inar",
    summary="Bell arrivals: over-dispersed, with one parameter",
    authors="Huang and Zhu (2021); Semėnas (2022)",
    derived=lambda p: {"beta": bell_beta(p["innovation_mean"])},
)
