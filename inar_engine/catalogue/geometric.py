"""The models of Rodrigues et al., whose margins are geometric or zero-modified geometric.

With u = 1 - s, each innovation's pgf is (1 + n1 u)(1 + n2 u) / ((1 + d1 u)(1 + d2 u)).
"""

from dataclasses import replace

from numba.extending import register_jitable

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import Family, Nested, PaperForm, Values, mean_guess
from inar_engine.catalogue.distributions import DISPERSION_SUITS_MEAN, ZERO_MODIFIED_GEOMETRIC
from inar_engine.catalogue.parameters import ANY_DISPERSION, DEPENDENCE, DISPERSION, MEAN, Rule
from inar_engine.catalogue.thinnings import BINOMIAL, DEPENDENT, NEGATIVE_BINOMIAL_THINNING
from inar_engine.kernel.jit import compiled
from inar_engine.kernel.numerics import NEVER, log

Factors = tuple[float, float, float, float]


@register_jitable  # type: ignore[untyped-decorator]
def _recurrence(factors: Factors) -> tuple[float, float, float, float, float]:
    """p[0], p[1], and g, c1, c2 of p[k] = c2 p[k - 1] + g c1^(k - 2), with c1 the larger root."""
    n1, n2, d1, d2 = factors
    d1, d2 = max(d1, d2), min(d1, d2)
    c1, c2, below = d1 / (1 + d1), d2 / (1 + d2), (1 + d1) * (1 + d2)
    zero = (1 + n1) * (1 + n2) / below
    one = ((d1 - n1) * (1 + n2) / (1 + d1) + (d2 - n2) * (1 + n1) / (1 + d2)) / below
    return zero, one, (d1 - n1) * (d1 - n2) / (below * (1 + d1) ** 2), c1, c2


@register_jitable  # type: ignore[untyped-decorator]
def _is_pmf(factors: Factors) -> bool:
    if min(factors[2], factors[3]) <= -1:
        return False
    zero, one, g, c1, c2 = _recurrence(factors)
    return bool(min(zero, one, g, c2 * one + g) >= 0 and c1 + c2 >= 0)


@compiled
def _rational_table(factors: Factors, out: Floats) -> None:
    zero, one, g, c1, c2 = _recurrence(factors)
    if not g > 0.0:
        c1, g = c2, 0.0
    log_c1, scaled = log(c1), c2 * one + g
    for k in range(len(out)):
        if k < 2:
            out[k] = log(one if k else zero)
        else:
            out[k] = log(scaled) + ((k - 2) * log_c1 if k > 2 else 0.0)
            scaled = scaled * c2 / c1 + g if log_c1 > NEVER else 0.0


@register_jitable  # type: ignore[untyped-decorator]
def _factors(parameters: Floats, clustering: float) -> Factors:
    """For (rho, mean) or (rho, mean, dispersion), and units that survive independently."""
    rho, mean = parameters[0], parameters[1]
    tail = max((parameters[2] - 1 + mean) / 2, 0.0) if len(parameters) > 2 else mean
    excess = max(tail - mean, -1.0)
    return excess, clustering + tail * rho, tail, clustering + excess * rho


@compiled
def _after_binomial(parameters: Floats, out: Floats) -> None:
    _rational_table(_factors(parameters, 0.0), out)


@compiled
def _after_negative_binomial(parameters: Floats, out: Floats) -> None:
    _rational_table(_factors(parameters, parameters[0]), out)


@compiled
def _exists_after_binomial(parameters: Floats) -> bool:
    return bool(parameters[2] >= abs(parameters[1] - 1) and _is_pmf(_factors(parameters, 0.0)))


@compiled
def _exists_after_negative_binomial(parameters: Floats) -> bool:
    suits = len(parameters) == 2 or parameters[2] >= abs(parameters[1] - 1)
    return bool(suits and _is_pmf(_factors(parameters, parameters[0])))


@compiled
def _is_inflated(parameters: Floats) -> bool:
    return bool(parameters[2] >= 1 + parameters[1])


@compiled
def _inflated_after_binomial(parameters: Floats) -> bool:
    return bool(parameters[2] >= 1 + parameters[1] and _is_pmf(_factors(parameters, 0.0)))


@compiled
def _inflated_after_negative_binomial(parameters: Floats) -> bool:
    inflated = parameters[2] >= 1 + parameters[1]
    return bool(inflated and _is_pmf(_factors(parameters, parameters[0])))


@compiled
def _after_dependent(parameters: Floats, out: Floats) -> None:
    rho, dependence, mean = parameters[0], parameters[1], parameters[2]
    apart = rho * (1.0 - dependence)
    together = apart + dependence
    mixed = (1.0 - rho) * together + rho * apart
    _rational_table((mean * apart, mean * min(together, 1.0), mean, mean * mixed), out)


def _tail(values: Values) -> float:
    return (values["dispersion"] - 1 + values["mean"]) / 2


def _from_tail(rho: float, mean: float, tail: float) -> Values:
    return {"rho": rho, "mean": mean, "dispersion": 2 * tail + 1 - mean}


def _inflation(values: Values) -> Values:
    excess = max(_tail(values) - values["mean"], 0.0)
    return {"mu": values["mean"] / (1 + excess), "inflation": excess / (1 + excess)}


def _geometric_case(name: str, edges: int) -> Nested:
    return Nested(name, lambda p: {"dispersion": 1 + p["mean"]}, edges)


_NEGATIVE = "no such process exists: the innovation would have a negative probability"
_GIVES_WAY = {"rho": 0.0, "dispersion": DISPERSION.cap, "mean": 1.0}
_INFLATED = Rule(
    _is_inflated,
    "dispersion must be at least 1 + mean",
    gives_way={"dispersion": DISPERSION.cap, "mean": MEAN.floor},
)

GINAR = Family(
    name="ginar",
    summary="Geometric margin, binomial thinning",
    authors="Rodrigues et al. (2020)",
    thinning=BINOMIAL,
    parameters=(MEAN,),
    arrivals=_after_binomial,
    margin_moments=lambda p: (p["mean"], p["mean"] * (1 + p["mean"])),
    guess=mean_guess,
)
NGINAR = replace(
    GINAR,
    name="nginar",
    summary="Geometric margin, negative binomial thinning: a unit can beget several",
    thinning=NEGATIVE_BINOMIAL_THINNING,
    arrivals=_after_negative_binomial,
    rules=(
        Rule(
            _exists_after_negative_binomial,
            "rho must be at most mean / (1 + mean)",
            gives_way={"rho": 0.0, "mean": MEAN.cap},
        ),
    ),
)
DCINAR = replace(
    GINAR,
    name="dcinar",
    summary="Geometric margin; units tend to survive or die together",
    thinning=DEPENDENT,
    parameters=(DEPENDENCE, MEAN),
    arrivals=_after_dependent,
    guess=lambda mean, variance: [(*own, mean) for own in DEPENDENT.guesses],
    contains=(Nested("ginar", lambda p: {"dependence": 0.0}, edges=1),),
)
INFLATED_GINAR = Family(
    name="inflated-ginar",
    summary="Geometric margin with extra zeros, binomial thinning",
    authors=GINAR.authors,
    thinning=BINOMIAL,
    parameters=(MEAN, DISPERSION),
    arrivals=_after_binomial,
    guess=lambda mean, variance: [(mean, max(variance / mean, 1.1 + mean))],
    rules=(_INFLATED, Rule(_inflated_after_binomial, _NEGATIVE, _GIVES_WAY)),
    derived=_inflation,
    paper_form=PaperForm(
        ("rho", "mu", "inflation"),
        lambda p: _from_tail(
            p["rho"],
            p["mu"] / (1 - p["inflation"]),
            (p["mu"] + p["inflation"]) / (1 - p["inflation"]),
        ),
    ),
    contains=(_geometric_case("ginar", edges=1),),
)
INFLATED_NGINAR = replace(
    INFLATED_GINAR,
    name="inflated-nginar",
    summary="Geometric margin with extra zeros, negative binomial thinning",
    thinning=NEGATIVE_BINOMIAL_THINNING,
    arrivals=_after_negative_binomial,
    rules=(_INFLATED, Rule(_inflated_after_negative_binomial, _NEGATIVE, _GIVES_WAY)),
    contains=(_geometric_case("nginar", edges=1),),
)
HURDLE_GINAR = replace(
    INFLATED_GINAR,
    name="hurdle-ginar",
    summary="Geometric margin with more or fewer zeros, binomial thinning",
    parameters=(MEAN, ANY_DISPERSION),
    guess=ZERO_MODIFIED_GEOMETRIC.guess,
    rules=(DISPERSION_SUITS_MEAN, Rule(_exists_after_binomial, _NEGATIVE, _GIVES_WAY)),
    derived=lambda p: {"mu": p["mean"] / (1 + _tail(p)), "tail": _tail(p)},
    paper_form=PaperForm(
        ("rho", "mu", "tail"), lambda p: _from_tail(p["rho"], p["mu"] * (1 + p["tail"]), p["tail"])
    ),
    contains=(_geometric_case("ginar", edges=0), Nested("inflated-ginar", dict, edges=None)),
)
HURDLE_NGINAR = replace(
    HURDLE_GINAR,
    name="hurdle-nginar",
    summary="Geometric margin with more or fewer zeros, negative binomial thinning",
    thinning=NEGATIVE_BINOMIAL_THINNING,
    arrivals=_after_negative_binomial,
    rules=(DISPERSION_SUITS_MEAN, Rule(_exists_after_negative_binomial, _NEGATIVE, _GIVES_WAY)),
    contains=(_geometric_case("nginar", edges=0), Nested("inflated-nginar", dict, edges=None)),
)
