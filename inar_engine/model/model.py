"""A family with its lags and fixed values: the parameter vector, and what the kernels need."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats, Records
from inar_engine.catalogue.definitions import Family, Values
from inar_engine.catalogue.empirical import NONPARAMETRIC
from inar_engine.catalogue.parameters import RHO, WEIGHT, Parameter
from inar_engine.kernel import additive, bridge, likelihood
from inar_engine.kernel.layout import DRAW, LAYOUT, ROW, TABLE, TERMS
from inar_engine.model.constraints import Constraint, axes_of, sum_constraint
from inar_engine.model.spec import ModelSpec, Structure


@dataclass(frozen=True, eq=False)
class Model:
    """A stationary model. Its parameters, `theta`, are the weights, the rhos, then the rest."""

    family: Family
    lags: tuple[int, ...]
    structure: Structure | None
    """None for a single lag."""
    spec: ModelSpec
    """With nothing left unsaid. Its `fixed` is in our own parameters, and valid."""

    @property
    def fixed(self) -> Mapping[str, float]:
        return self.spec.fixed

    def holding(self, fixed: Mapping[str, float]) -> "Model":
        """The same model with these fixed values instead, which must be valid."""
        return replace(self, spec=replace(self.spec, fixed=fixed))

    @cached_property
    def n_weights(self) -> int:
        return len(self.lags) if self.structure == "mixture" else 0

    @cached_property
    def n_rhos(self) -> int:
        shared = self.family.innovation is None and not self.family.rho_for_each_lag
        return 1 if shared else len(self.lags)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        weights = [replace(WEIGHT, name=f"weight_{lag}") for lag in self.lags[: self.n_weights]]
        rhos = [replace(RHO, name=f"rho_{lag}") for lag in self.lags] if self.n_rhos > 1 else [RHO]
        return (*weights, *rhos, *self.family.parameters)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def rho_positions(self) -> range:
        return range(self.n_weights, self.n_weights + self.n_rhos)

    @cached_property
    def arrivals_from(self) -> int:
        """Where the parameters of the family's arrivals and rules start in theta."""
        if self.family.innovation is not None:
            return len(self.names) - len(self.family.innovation.parameters)
        return 0 if self.family.rho_for_each_lag else self.n_weights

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
            span = slice(self.arrivals_from, len(self.names))
            found.append(Constraint(rule.holds, rule.statement, span, groups))
        return tuple(found)

    @cached_property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in self.fixed)

    @cached_property
    def n_parameters(self) -> int:
        """How many are estimated. Of values that sum to 1, one is not."""
        sums = [c.gives_way[0] for c in self.constraints if c.exactly]
        return len(self.free) - sum(not group.keys() <= self.fixed.keys() for group in sums)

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
    def axes(self) -> Records:
        return axes_of(self.parameters, self.fixed, self.constraints)

    @cached_property
    def layout(self) -> Records:
        family, thinning = self.family, self.family.thinning
        adds = self.structure == "additive"
        entries = {
            "n_lags": len(self.lags),
            "n_weights": self.n_weights,
            "n_rhos": self.n_rhos,
            "arrivals": TABLE.address(family.arrivals),
            "arrivals_from": self.arrivals_from,
            "row": ROW.address(thinning.log_row) if thinning.log_row else 0,
            "independent": thinning.clustering is not None,
            "split": TABLE.address(thinning.split) if thinning.split else 0,
            "n_shared": thinning.n_shared,
            "step": TERMS.address(
                additive.all_lags_together if adds else likelihood.one_lag_at_a_time
            ),
            "closed": self.steps_compose,
            "named_margin": family.innovation is None,
        }
        layout = np.zeros(1, LAYOUT)
        for name, entry in entries.items():
            layout[name] = entry
        return layout

    @cached_property
    def drawing_layout(self) -> Records:
        layout, draw = self.layout.copy(), self.family.thinning.draw
        layout["draw"] = DRAW.address(draw) if draw else 0
        return layout

    def bridging_layout(self, states: int) -> Records:
        """For a likelihood that sums over unobserved counts below `states`."""
        layout = self.layout.copy()
        layout["bridge"], layout["states"] = TERMS.address(bridge.across_gaps), states
        return layout

    def prepare(self) -> None:
        """Compile, or load, this model's own functions."""
        _ = self.drawing_layout, self.axes

    def values(self, theta: Floats) -> dict[str, float]:
        return dict(zip(self.names, theta.tolist(), strict=True))

    def vector(self, values: Values) -> Floats:
        """Theta from named values; fixed ones take precedence."""
        fixed = self.fixed
        return np.array([fixed[n] if n in fixed else values[n] for n in self.names], dtype=float)
