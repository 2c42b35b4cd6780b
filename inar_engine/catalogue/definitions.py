"""What a distribution, a thinning and a family of models consist of.

Compiled functions take parameters as an array, in the declared order. The others take a mapping.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Floats
from inar_engine.catalogue.parameters import Parameter, Rule

Values = Mapping[str, float]
Table = Callable[[Floats, Floats], None]
Spectrum = NDArray[np.complex128]


def nothing(_values: Values) -> Values:
    return {}


@dataclass(frozen=True)
class Nested:
    """A smaller definition that a larger one contains."""

    name: str | tuple[str, str]
    embed: Callable[[Values], Values]
    """From the smaller one's parameters, those that the larger one adds or changes."""
    edges: int | None
    """How many parameters then sit on an edge; None where the χ² theory does not apply."""


@dataclass(frozen=True)
class PaperForm:
    """A complete set of a paper's parameters, which may stand in for ours."""

    names: tuple[str, ...]
    convert: Callable[[Values], Values]


def declared_variance(values: Values) -> float:
    return values["mean"] * values["dispersion"]


def overdispersed_guess(mean: float, variance: float) -> Sequence[tuple[float, ...]]:
    return [(mean, max(variance / mean, 1.05))]


def mean_guess(mean: float, _variance: float) -> Sequence[tuple[float, ...]]:
    return [(mean,)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Distribution:
    """A distribution of counts. Its first parameter is its mean, unless it is nonparametric."""

    name: str
    parameters: tuple[Parameter, ...]
    log_pmf: Table
    mean: Callable[[Values], float] = lambda p: p["mean"]
    variance: Callable[[Values], float] = declared_variance
    guess: Callable[[float, float], Sequence[tuple[float, ...]]] = overdispersed_guess
    """Starting values from a mean and a variance, the best first."""
    rules: tuple[Rule, ...] = ()
    contains: tuple[Nested, ...] = ()
    convolves: bool = False
    """Each entry of its table is a sum over the earlier ones."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Thinning:
    """How survivors are drawn from a count. It has rho and, beyond that, `parameters`."""

    name: str
    parameters: tuple[Parameter, ...] = ()
    guesses: tuple[tuple[float, ...], ...] = ((),)
    log_row: Callable[[int, float, Floats, Floats], None] | None = None
    draw: Callable[[np.random.Generator, int, float, Floats], int] | None = None
    split: Table | None = None
    """The table whose quasi-Pólya split this is."""
    n_shared: int = 0
    """How many of that table's parameters rho divides. Binomial thinning needs none."""
    variance: Callable[[float, Values], tuple[float, float]] | None = None
    """(a, b) such that the survivors of i have variance a i + b i², where that is so."""
    clustering: Callable[[float, Values], float] | None = None
    """For independent units, the r of one unit's pgf 1 - rho u / (1 + r u), with u = 1 - s."""
    composes: bool = False
    """Thinning by rho twice is thinning by rho²."""
    contains: tuple[Nested, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A thinning with its arrivals: a model before its lags are chosen."""

    name: str | None
    summary: str
    authors: str
    thinning: Thinning
    parameters: tuple[Parameter, ...]
    """All but rho; the thinning's own come first."""
    arrivals: Table
    """Takes (rho, *parameters) if named by its margin, else the innovation's parameters."""
    innovation: Distribution | None = None
    """None for a family that is named by its margin."""
    margin_moments: Callable[[Values], tuple[float, float]] = lambda p: (
        p["mean"],
        declared_variance(p),
    )
    guess: Callable[[float, float], Sequence[tuple[float, ...]]] = overdispersed_guess
    """Starting `parameters` from the margin's mean and variance. Pairs use their parts' instead."""
    rules: tuple[Rule, ...] = ()
    """On the same parameters as `arrivals`."""
    derived: Callable[[Values], Values] = nothing
    paper_form: PaperForm | None = None
    contains: tuple[Nested, ...] = ()
    draw_arrivals: Callable[[np.random.Generator, Floats, int], Floats] | None = None
    """For tails too long to tabulate. Takes the same parameters as `arrivals`."""
    convolves: bool = False
    one_peak: bool = False
    """On a long series, a maximum inside the range needs no second search."""
    additive_as: tuple[str, str] | None = None
    """The thinning and innovation that it is read as when lags add up."""
    mixture_as: Callable[[int], "Family"] | None = None
    """Its form with one rho for each lag, by the number of components in the margin."""
    rho_for_each_lag: bool = False
    """For a margin-named family: `arrivals` and `rules` take the weights and all rhos first."""
    sums_to_one: tuple[str, ...] = field(default=())

    @property
    def key(self) -> str | tuple[str, str]:
        if self.innovation is None:
            return str(self.name)
        return self.thinning.name, self.innovation.name

    @property
    def label(self) -> str:
        return self.name or "{} thinning with {} arrivals".format(*self.key)
