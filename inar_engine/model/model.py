"""An INAR model: a family, its lags, the terms of its mean and the values that are held."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.catalogue.definitions import Family, Values
from inar_engine.catalogue.empirical import NONPARAMETRIC, tabulated
from inar_engine.catalogue.pairs import pair
from inar_engine.catalogue.parameters import MEAN, RHO, WEIGHT, Parameter
from inar_engine.data.sample import Sample
from inar_engine.model import layouts
from inar_engine.model.constraints import Constraint, axes_of, sum_constraint
from inar_engine.model.spec import ModelSpec, Structure
from inar_engine.model.terms.base import Effects, Term
from inar_engine.model.terms.season import Seasons

INNOVATION_MEAN = replace(
    MEAN, name="innovation_mean", meaning="the arrivals' mean where every factor is 1"
)
# Covariates far from 0, such as years, leave that mean on any scale.
_ANY_INNOVATION_MEAN = replace(INNOVATION_MEAN, floor=1e-300, cap=1e300)


@dataclass(frozen=True, eq=False)
class Model:
    """X[t] = Σ rho[k] ∘ X[t - k] + arrivals[t], where ∘ is the family's thinning.

    The arrivals' mean is `innovation_mean` times one factor for each term. A model with no terms
    is stationary. The parameters, `theta`, are the lags' weights, the rhos, the rest of the
    family's own, and then those of the terms.
    """

    family: Family
    lags: tuple[int, ...]
    structure: Structure | None
    """None for a single lag."""
    spec: ModelSpec
    """With nothing left unsaid. Its `fixed` is in our own parameters, and valid."""
    terms: tuple[Term, ...] = ()
    """In the order of their `effects`."""

    @property
    def fixed(self) -> Mapping[str, float]:
        return self.spec.fixed

    def holding(self, fixed: Mapping[str, float]) -> "Model":
        """The same model with these fixed values instead, which must be valid."""
        return replace(self, spec=replace(self.spec, fixed=fixed))

    @cached_property
    def without_terms(self) -> "Model":
        """The stationary model of the same family and lags, with nothing held."""
        spec = replace(self.spec, fixed={}, season=None, drift=None, terms=None)
        return Model(self.family, self.lags, self.structure, spec)

    def with_pmf_of(self, size: int) -> "Model":
        """A nonparametric model with one probability for each count below `size`."""
        return replace(self, family=pair(self.family.thinning, tabulated(size)))

    # Where each parameter stands in theta.

    @cached_property
    def n_weights(self) -> int:
        return len(self.lags) if self.structure == "mixture" else 0

    @cached_property
    def n_rhos(self) -> int:
        shared = self.family.innovation is None and not self.family.rho_for_each_lag
        return 1 if shared else len(self.lags)

    @cached_property
    def n_own(self) -> int:
        """How many parameters come before those of the terms."""
        return self.n_weights + self.n_rhos + len(self.family.parameters)

    @cached_property
    def rho_positions(self) -> range:
        return range(self.n_weights, self.n_weights + self.n_rhos)

    @cached_property
    def arrivals_from(self) -> int:
        """Where the parameters of the family's arrivals and rules start."""
        if self.family.innovation is not None:
            return self.n_own - len(self.family.innovation.parameters)
        return 0 if self.family.rho_for_each_lag else self.n_weights

    @cached_property
    def mean_at(self) -> int:
        """The position of the mean that the terms multiply."""
        return self.arrivals_from if self.family.innovation else self.n_weights + self.n_rhos

    def _span(self, effects: Effects) -> slice:
        before = sum(len(term.parameters) for term in self.terms if term.effects < effects)
        own = sum(len(term.parameters) for term in self.terms if term.effects == effects)
        return slice(self.n_own + before, self.n_own + before + own)

    @cached_property
    def coefficients(self) -> slice:
        return self._span(Effects.FIXED)

    @cached_property
    def drift_at(self) -> int:
        """The position of `drift_rate`, or 0 without drift."""
        return self._span(Effects.FILTERED).start if self.spec.drift else 0

    @cached_property
    def waves(self) -> slice:
        return self._span(Effects.SHRUNK)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        weights = [replace(WEIGHT, name=f"weight_{lag}") for lag in self.lags[: self.n_weights]]
        rhos = [replace(RHO, name=f"rho_{lag}") for lag in self.lags] if self.n_rhos > 1 else [RHO]
        listed = [*weights, *rhos, *self.family.parameters]
        if self.terms:
            listed[self.mean_at] = _ANY_INNOVATION_MEAN if self.regressors else INNOVATION_MEAN
        return (*listed, *(parameter for term in self.terms for parameter in term.parameters))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def values(self, theta: Floats) -> dict[str, float]:
        return dict(zip(self.names, theta.tolist(), strict=True))

    def vector(self, values: Values) -> Floats:
        """Theta from named values; fixed ones take precedence."""
        fixed = self.fixed
        return np.array([fixed[n] if n in fixed else values[n] for n in self.names], dtype=float)

    # The terms of the mean.

    @cached_property
    def regressors(self) -> tuple[Term, ...]:
        """The terms that `coefficients`, `columns` and `offset` come from."""
        return tuple(term for term in self.terms if term.effects == Effects.FIXED)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """One for each coefficient."""
        return tuple(label for term in self.regressors for label in term.labels)

    @cached_property
    def season(self) -> Seasons:
        """With no periods if there is none."""
        return next((term for term in self.terms if isinstance(term, Seasons)), Seasons(()))

    def columns(self, sample: Sample, first: int, stop: int) -> Floats:
        """One row for each coefficient, over the slots from `first` to `stop` - 1."""
        rows = [term.columns(sample, first, stop) for term in self.regressors]
        return np.concatenate([np.empty((0, stop - first)), *rows])

    def offset(self, sample: Sample, first: int, stop: int) -> Floats:
        """What the terms add to the arrivals' log mean with no coefficient."""
        total = np.zeros(stop - first)
        for term in self.regressors:
            total += term.offset(sample, first, stop)
        return total

    # What is estimated, and within which limits.

    @cached_property
    def free(self) -> tuple[str, ...]:
        """The parameters that are not held."""
        return tuple(name for name in self.names if name not in self.fixed)

    @cached_property
    def free_at(self) -> tuple[int, ...]:
        return tuple(k for k, name in enumerate(self.names) if name not in self.fixed)

    @cached_property
    def n_parameters(self) -> int:
        """How many the series must determine. Shrunk ones need no data, nor the last of a sum."""
        sums = [c.gives_way[0] for c in self.constraints if c.exactly]
        implied = sum(not group.keys() <= self.fixed.keys() for group in sums)
        return sum(k < self.waves.start for k in self.free_at) - implied

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        found = []
        if self.n_weights:
            found.append(sum_constraint(self.names, self.names[: self.n_weights], exactly=True))
        if self.structure == "additive":
            found.append(sum_constraint(self.names, self.names[: self.n_rhos], exactly=False))
        if self.family.sums_to_one:
            found.append(sum_constraint(self.names, self.family.sums_to_one, exactly=True))
        for rule in self.family.rules:
            # What a rule says of rho it says of each lag's.
            groups = tuple(
                {self.names[k]: anchor for k in self.rho_positions}
                if name == "rho"
                else {name: anchor}
                for name, anchor in rule.gives_way.items()
            )
            span = slice(self.arrivals_from, self.n_own)
            found.append(Constraint(rule.holds, rule.statement, span, groups))
        return tuple(found)

    @cached_property
    def axes(self) -> Records:
        """Those of the search for the maximum likelihood, which takes the waves as known."""
        return axes_of(self.parameters[: self.waves.start], self.fixed, self.constraints)

    # Which shortcuts apply.

    @cached_property
    def has_whole_numbers(self) -> bool:
        return any(parameter.whole for parameter in self.parameters)

    @cached_property
    def estimates_pmf(self) -> bool:
        return self.spec.innovation == NONPARAMETRIC and self.names[-1] not in self.fixed

    @cached_property
    def is_first_order(self) -> bool:
        return self.lags == (1,)

    @cached_property
    def steps_compose(self) -> bool:
        """Several steps are one step at a power of rho."""
        return self.family.thinning.composes and self.family.innovation is None and self.n_rhos == 1

    @cached_property
    def arrivals(self) -> str:
        """The name of their distribution, if it has one."""
        family = self.family
        by_name = {"p-inar": "poisson", "nb-inar": "negative_binomial"}
        return family.innovation.name if family.innovation else by_name.get(str(family.name), "")

    @cached_property
    def has_polya_arrivals(self) -> bool:
        return self.arrivals in ("poisson", "negative_binomial")

    @cached_property
    def has_polya_survivors(self) -> bool:
        return len(self.lags) == 1 and self.family.thinning.name in ("binomial", "beta_binomial")

    @cached_property
    def has_closed_form(self) -> bool:
        """Whether a transition's probability needs no tables."""
        return self.has_polya_arrivals and self.has_polya_survivors

    @cached_property
    def adds_binomials(self) -> bool:
        """Whether several lags are thinned binomially, and their survivors add up."""
        return self.structure == "additive" and self.family.thinning.name == "binomial"

    @cached_property
    def bridges_exactly(self) -> bool:
        """Whether, with terms, the rule for missing values gives the true distribution."""
        return self.has_closed_form and self.arrivals == "poisson" and not self.spec.drift

    # What the kernels are told.

    @cached_property
    def layout(self) -> Records:
        return layouts.layout(self)

    @cached_property
    def drawing_layout(self) -> Records:
        return layouts.drawing_layout(self)

    @cached_property
    def search_layout(self) -> Records:
        return layouts.search_layout(self)

    @cached_property
    def plan(self) -> Ints:
        return layouts.plan(self)
