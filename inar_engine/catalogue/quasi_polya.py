"""Peyhardi's five models: the thinning splits the margin, and arrivals replace what was lost."""

import math

from inar_engine.arrays import Floats
from inar_engine.catalogue.definitions import (
    Family,
    Nested,
    PaperForm,
    Thinning,
    Values,
    mean_guess,
)
from inar_engine.catalogue.distributions import (
    GENERALIZED_NEGATIVE_BINOMIAL,
    binomial_table,
    generalized_negative_binomial,
    generalized_poisson,
    negative_binomial,
    poisson_table,
)
from inar_engine.catalogue.parameters import DISPERSION, MEAN, SHAPE, Parameter
from inar_engine.catalogue.thinnings import BINOMIAL
from inar_engine.kernel.jit import compiled

_AUTHORS = "Peyhardi (2024)"
POISSON_CASE = Nested("p-inar", lambda p: {"dispersion": 1.0}, edges=1)
PLACES = Parameter("size", "the largest possible count", 1, math.inf, 1, 1e9, whole=True)


@compiled
def _lost_share(parameters: Floats) -> Floats:
    """The margin's parameters, with the mean cut to the share 1 - rho."""
    share = parameters[1:].copy()
    share[0] *= 1.0 - parameters[0]
    return share


def _thetas(values: Values, total: float, alpha: float) -> dict[str, float]:
    return {"theta": values["rho"] * total, "gamma": (1 - values["rho"]) * total, "alpha": alpha}


def _rho(paper: Values) -> float:
    return paper["theta"] / (paper["theta"] + paper["gamma"])


@compiled
def _poisson_arrivals(parameters: Floats, out: Floats) -> None:
    poisson_table((1.0 - parameters[0]) * parameters[1], out)


P_INAR = Family(
    name="p-inar",
    summary="Poisson margin: the variance equals the mean",
    authors="McKenzie (1985); Al-Osh and Alzaid (1987); Peyhardi (2024)",
    thinning=BINOMIAL,
    parameters=(MEAN,),
    arrivals=_poisson_arrivals,
    margin_moments=lambda p: (p["mean"], p["mean"]),
    guess=mean_guess,
    derived=lambda p: {"innovation_mean": (1 - p["rho"]) * p["mean"]},
    paper_form=PaperForm(
        ("rho", "innovation_mean"),
        lambda p: {"rho": p["rho"], "mean": p["innovation_mean"] / (1 - p["rho"])},
    ),
    one_peak=True,
    additive_as=("binomial", "poisson"),
)


@compiled
def _binomial(parameters: Floats, out: Floats) -> None:
    # The chance comes from the undivided values: a split's three tables must agree to the last bit.
    binomial_table(round(parameters[1]), parameters[-2] / parameters[-1], out)


@compiled
def _binomial_arrivals(parameters: Floats, out: Floats) -> None:
    rho, mean, size = parameters[0], parameters[1], parameters[2]
    binomial_table(round((1.0 - rho) * size), mean / size, out)


def _hypergeometric_variance(rho: float, values: Values) -> tuple[float, float]:
    spread = rho * (1 - rho) / max(values["size"] - 1, 1)
    return spread * values["size"], -spread


B_INAR = Family(
    name="b-inar",
    summary="Binomial margin: bounded counts whose variance is below the mean",
    authors=_AUTHORS,
    thinning=Thinning(
        name="hypergeometric", split=_binomial, n_shared=2, variance=_hypergeometric_variance
    ),
    parameters=(MEAN, PLACES),
    arrivals=_binomial_arrivals,
    margin_moments=lambda p: (p["mean"], p["mean"] * (1 - p["mean"] / p["size"])),
    guess=lambda mean, variance: [(mean, PLACES.cap)],
    derived=lambda p: _thetas(p, p["size"], p["mean"] / (p["size"] - p["mean"])),
    paper_form=PaperForm(
        ("theta", "gamma", "alpha"),
        lambda p: {
            "rho": _rho(p),
            "mean": (p["theta"] + p["gamma"]) * p["alpha"] / (1 + p["alpha"]),
            "size": p["theta"] + p["gamma"],
        },
    ),
    contains=(Nested("p-inar", lambda p: {"size": PLACES.cap}, edges=None),),
)


@compiled
def _negative_binomial_arrivals(parameters: Floats, out: Floats) -> None:
    negative_binomial(_lost_share(parameters), out)


def _beta_binomial_variance(rho: float, values: Values) -> tuple[float, float]:
    excess = values["dispersion"] - 1
    spread = rho * (1 - rho) / (values["mean"] + excess)
    return spread * values["mean"], spread * excess


def _from_thetas(paper: Values) -> Values:
    alpha = paper["alpha"]
    g = 1 - alpha * (1 + paper.get("d", 0.0))
    dispersion = (1 - alpha) / g**2
    ours = {"mean": (paper["theta"] + paper["gamma"]) * alpha / g, "dispersion": dispersion}
    shape = {"shape": alpha / (1 - 1 / dispersion)} if "d" in paper else {}
    return {"rho": _rho(paper), **ours, **shape}


NB_INAR = Family(
    name="nb-inar",
    summary="Negative binomial margin: the usual choice for over-dispersed counts",
    authors="Joe (1996); Peyhardi (2024)",
    thinning=Thinning(
        name="beta_binomial", split=negative_binomial, n_shared=1, variance=_beta_binomial_variance
    ),
    parameters=(MEAN, DISPERSION),
    arrivals=_negative_binomial_arrivals,
    derived=lambda p: _thetas(p, p["mean"] / (p["dispersion"] - 1), 1 - 1 / p["dispersion"]),
    paper_form=PaperForm(("theta", "gamma", "alpha"), _from_thetas),
    contains=(POISSON_CASE,),
    one_peak=True,
)


@compiled
def _generalized_poisson_arrivals(parameters: Floats, out: Floats) -> None:
    generalized_poisson(_lost_share(parameters), out)


GP_INAR = Family(
    name="gp-inar",
    summary="Generalized Poisson margin: over-dispersed, with a longer tail",
    authors="Alzaid and Al-Osh (1993); Peyhardi (2024)",
    thinning=Thinning(name="quasi_binomial", split=generalized_poisson, n_shared=1),
    parameters=(MEAN, DISPERSION),
    arrivals=_generalized_poisson_arrivals,
    derived=lambda p: {
        "lambda": p["mean"] / p["dispersion"] ** 0.5,
        "d": 1 - p["dispersion"] ** -0.5,
    },
    paper_form=PaperForm(
        ("rho", "lambda", "d"),
        lambda p: {
            "rho": p["rho"],
            "mean": p["lambda"] / (1 - p["d"]),
            "dispersion": (1 - p["d"]) ** -2,
        },
    ),
    contains=(POISSON_CASE,),
    one_peak=True,
)


@compiled
def _generalized_negative_binomial_arrivals(parameters: Floats, out: Floats) -> None:
    generalized_negative_binomial(_lost_share(parameters), out)


def _generalized_thetas(values: Values) -> Values:
    alpha = values["shape"] * (1 - 1 / values["dispersion"])
    g = ((1 - alpha) / values["dispersion"]) ** 0.5
    return {**_thetas(values, values["mean"] * g / alpha, alpha), "d": (1 - g) / alpha - 1}


GNB_INAR = Family(
    name="gnb-inar",
    summary="Generalized negative binomial margin: spans `gp-inar` to `nb-inar`",
    authors=_AUTHORS,
    thinning=Thinning(name="quasi_beta_binomial", split=generalized_negative_binomial, n_shared=1),
    parameters=(MEAN, DISPERSION, SHAPE),
    arrivals=_generalized_negative_binomial_arrivals,
    guess=GENERALIZED_NEGATIVE_BINOMIAL.guess,
    derived=_generalized_thetas,
    paper_form=PaperForm(("theta", "gamma", "alpha", "d"), _from_thetas),
    contains=(
        Nested("gp-inar", lambda p: {"shape": 0.0}, edges=1),
        Nested("nb-inar", lambda p: {"shape": 1.0}, edges=1),
    ),
)
