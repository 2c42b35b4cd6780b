"""Aly and Bouzar's negative binomial model, which looks the same backward in time."""

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Family, Thinning
from inar_engine.catalogue.distributions import negative_binomial_table
from inar_engine.catalogue.parameters import DISPERSION, MEAN
from inar_engine.catalogue.quasi_polya import POISSON_CASE
from inar_engine.catalogue.thinnings import birth_death_table, draw_birth_death
from inar_engine.kernel.jit import compiled, in_place


@in_place
def _row(count: int, rho: float, rest: Floats, out: Floats) -> None:
    birth_death_table(count, rho, 1.0 - 1.0 / rest[1], out)


@compiled
def _draw(generator: np.random.Generator, count: int, rho: float, rest: Floats) -> int:
    burst = np.empty(1)
    burst[0] = 1.0 - 1.0 / rest[1]
    return draw_birth_death(generator, count, rho, burst)


@compiled
def _arrivals(parameters: Floats, out: Floats) -> None:
    lost = 1.0 - parameters[0]
    negative_binomial_table(parameters[1] * lost, (parameters[2] - 1.0) * lost, out)


REVERSIBLE_NB_INAR = Family(
    name="reversible-nb-inar",
    summary="Negative binomial margin from births, deaths and immigration",
    authors="Aly and Bouzar (2005)",
    thinning=Thinning(
        name="birth_death",
        log_row=_row,
        draw=_draw,
        variance=lambda rho, p: (rho * (1 - rho) * (2 * p["dispersion"] - 1), 0.0),
        clustering=lambda rho, p: (p["dispersion"] - 1) * (1 - rho),
        composes=True,
    ),
    parameters=(MEAN, DISPERSION),
    arrivals=_arrivals,
    derived=lambda p: {"burst": 1 - 1 / p["dispersion"]},
    contains=(POISSON_CASE,),
)
