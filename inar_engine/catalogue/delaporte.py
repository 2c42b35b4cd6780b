"""Shalbah et al.'s model, whose margin is a Poisson count plus a negative binomial one."""

import math

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Family, Nested, PaperForm, Values
from inar_engine.catalogue.parameters import DISPERSION, MEAN, SIZE, Rule
from inar_engine.catalogue.thinnings import BINOMIAL
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.numerics import multiply_out


@compiled
def _arrivals(parameters: Floats, out: Floats) -> None:
    """Panjer's recursion. Its weights are geometric, so running sums replace the convolution."""
    rho, mean, dispersion, size = parameters[0], parameters[1], parameters[2], parameters[3]
    beta = math.sqrt(mean * (dispersion - 1.0) / size)
    rate = max(mean - size * beta, 0.0) * (1.0 - rho)
    slow, fast = beta / (1.0 + beta), rho * beta / (1.0 + rho * beta)
    apart = beta * (1.0 - rho) / ((1.0 + beta) * (1.0 + rho * beta))
    # The sums of slow^k p[n - k] and of (slow^k - fast^k) p[n - k], both over p[n].
    slow_sum = difference = 0.0
    for n in range(1, len(out)):
        difference = fast * difference + apart * (slow_sum + 1.0)
        out[n] = (rate + size * difference) / n
        slow_sum, difference = slow * (slow_sum + 1.0) / out[n], difference / out[n]
    multiply_out(size * math.log1p(-beta * (1.0 - rho) / (1.0 + beta)) - rate, out)


@compiled
def _has_poisson_part(parameters: Floats) -> bool:
    return bool(parameters[3] * (parameters[2] - 1.0) <= parameters[1])


def _derived(values: Values) -> Values:
    beta = (values["mean"] * (values["dispersion"] - 1) / values["size"]) ** 0.5
    return {"lambda": max(values["mean"] - values["size"] * beta, 0.0), "beta": beta}


def _from_paper(paper: Values) -> Values:
    size, beta = paper["size"], paper["beta"]
    mean = paper["lambda"] + size * beta
    dispersion = 1 + size * beta**2 / mean if min(paper["lambda"], beta) >= 0 else math.nan
    return {"rho": paper["rho"], "mean": mean, "dispersion": dispersion, "size": size}


def _guess(mean: float, variance: float) -> list[tuple[float, ...]]:
    excess = max(variance / mean - 1, 0.05)
    return [(mean, 1 + excess, share * mean / excess) for share in (0.5, 0.05)]


DELINAR = Family(
    name="delinar",
    summary="Delaporte margin: a steady Poisson part and a bursty negative binomial one",
    authors="Shalbah et al. (2021)",
    thinning=BINOMIAL,
    parameters=(MEAN, DISPERSION, SIZE),
    arrivals=_arrivals,
    guess=_guess,
    rules=(
        Rule(
            _has_poisson_part,
            "size (dispersion - 1) must be at most mean, so that lambda is not negative",
            gives_way={"size": SIZE.floor, "dispersion": 1.0, "mean": MEAN.cap},
        ),
    ),
    derived=_derived,
    paper_form=PaperForm(("rho", "lambda", "beta", "size"), _from_paper),
    contains=(Nested("p-inar", lambda p: {"dispersion": 1.0, "size": 1.0}, edges=None),),
)
