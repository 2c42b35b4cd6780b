"""The thinnings that stand alone, and so pair with any innovation."""

import math

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Nested, Thinning, Values
from inar_engine.catalogue.distributions import binomial_table, negative_binomial_table, poisson
from inar_engine.catalogue.parameters import BURST, DEPENDENCE
from inar_engine.kernel.jit import compiled, in_place, inlined
from inar_engine.kernel.numerics import log, log_add, multiply_out


@in_place
def _binomial_row(count: int, rho: float, _rest: Floats, out: Floats) -> None:
    binomial_table(count, rho, out)


@compiled
def _draw_binomial(generator: np.random.Generator, count: int, rho: float, _rest: Floats) -> int:
    return int(generator.binomial(count, rho))


BINOMIAL = Thinning(
    name="binomial",
    log_row=_binomial_row,
    draw=_draw_binomial,
    split=poisson,
    variance=lambda rho, p: (rho * (1 - rho), 0.0),
    clustering=lambda rho, p: 0.0,
    composes=True,
)


@in_place
def _negative_binomial_row(count: int, rho: float, _rest: Floats, out: Floats) -> None:
    negative_binomial_table(count * rho, rho, out)


@compiled
def _draw_geometric_sum(
    generator: np.random.Generator, count: int, mean: float, _rest: Floats
) -> int:
    return int(generator.poisson(min(generator.standard_gamma(count * 1.0) * mean, 1e18)))


NEGATIVE_BINOMIAL_THINNING = Thinning(
    name="negative_binomial",
    log_row=_negative_binomial_row,
    draw=_draw_geometric_sum,
    variance=lambda rho, p: (rho * (1 + rho), 0.0),
    clustering=lambda rho, p: rho,
)


@compiled
def _last_ratio(count: int, k: int, odds: float, decay: float) -> float:
    """P(k + 1 survive) / P(k survive) for k >= count, by summing over the lines that last."""
    term, total, weighted = 1.0, 0.0, 0.0
    for lines in range(1, count + 1):
        total += term
        weighted += term * decay * k / (k - lines + 1)
        term *= odds * (count - lines) * (k - lines) / (lines * (lines + 1.0))
        if term > 1e100:
            term, total, weighted = 1.0, total / term, weighted / term
    return weighted / total


@in_place
def birth_death_table(count: int, rho: float, burst: float, out: Floats) -> None:
    """The series of ((a + b s) / (1 - c s))^count, by its three-term recurrence.

    The recurrence runs forward while all its terms are positive, and backward from there.
    """
    r = burst * (1.0 - rho) / (1.0 - burst)
    if r < 1e-50 or rho == 0.0 or count == 0:
        binomial_table(count, rho, out)
        return
    lasting, c = rho / (1.0 + r), r / (1.0 + r)
    a, single = 1.0 - lasting, lasting / (1.0 + r)
    b = single - a * c
    top = len(out) - 1
    turn = int(min(float(top), count * single / (b - a * c) + 1)) if b > a * c else top
    for k in range(turn):
        earlier = b * c * (k - 1) / out[k] if k > 1 else 0.0
        out[k + 1] = (count * single - (b - a * c) * k + earlier) / (a * (k + 1))
    ratio = _last_ratio(count, top, single / (a * c), c) if turn < top else 0.0
    for k in range(top, turn, -1):
        ratio = b * c * (k - 1) / (a * (k + 1) * ratio + (b - a * c) * k - count * single)
        out[k] = ratio
    multiply_out(count * math.log1p(-lasting), out)


@in_place
def _birth_death_row(count: int, rho: float, rest: Floats, out: Floats) -> None:
    birth_death_table(count, rho, rest[0], out)


@compiled
def draw_birth_death(generator: np.random.Generator, count: int, rho: float, rest: Floats) -> int:
    r = rest[0] * (1.0 - rho) / (1.0 - rest[0])
    lines = _draw_binomial(generator, count, rho / (1.0 + r), rest)
    return lines + _draw_geometric_sum(generator, lines, r, rest)


def _clustering(rho: float, values: Values) -> float:
    return values["burst"] * (1 - rho) / (1 - values["burst"])


BIRTH_DEATH = Thinning(
    name="birth_death",
    parameters=(BURST,),
    guesses=((0.3,), (0.85,)),
    log_row=_birth_death_row,
    draw=draw_birth_death,
    variance=lambda rho, p: (rho * (1 - rho + 2 * _clustering(rho, p)), 0.0),
    clustering=_clustering,
    composes=True,
    contains=(
        Nested("binomial", lambda p: {"burst": 0.0}, edges=1),
        Nested("negative_binomial", lambda p: {"burst": p["rho"]}, edges=0),
    ),
)


@inlined
def _log_sequence(k: int, count: int, log_chance: float, log_other: float) -> float:
    return (k * log_chance if k else 0.0) + ((count - k) * log_other if k < count else 0.0)


@in_place
def _dependent_row(count: int, rho: float, rest: Floats, out: Floats) -> None:
    """Two binomials that share their coefficients, which are read from the one at a half."""
    binomial_table(count, 0.5, out)
    kept, lost = rho * (1.0 - rest[0]), (1.0 - rho) * (1.0 - rest[0])
    apart = log(2 * kept), log(2 * (lost + rest[0]))
    together = log(2 * (kept + rest[0])), log(2 * lost)
    log_rho, log_rest = log(rho), math.log1p(-rho)
    for k in range(min(len(out), count + 1)):
        out[k] += log_add(
            log_rest + _log_sequence(k, count, apart[0], apart[1]),
            log_rho + _log_sequence(k, count, together[0], together[1]),
        )


@compiled
def _draw_dependent(generator: np.random.Generator, count: int, rho: float, rest: Floats) -> int:
    chance = rho * (1.0 - rest[0]) + (rest[0] if generator.random() < rho else 0.0)
    return _draw_binomial(generator, count, min(chance, 1.0), rest)


DEPENDENT = Thinning(
    name="dependent",
    parameters=(DEPENDENCE,),
    guesses=((0.4,), (0.9,)),
    log_row=_dependent_row,
    draw=_draw_dependent,
    variance=lambda rho, p: (
        rho * (1 - rho) * (1 - p["dependence"] ** 2),
        rho * (1 - rho) * p["dependence"] ** 2,
    ),
    contains=(Nested("binomial", lambda p: {"dependence": 0.0}, edges=1),),
)
