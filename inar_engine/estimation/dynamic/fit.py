"""A fit of the dynamic model, and the uncertainty of its estimates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.estimation.dynamic.posterior import Posterior, free_places
from inar_engine.estimation.dynamic.search import Mode, covariance_at
from inar_engine.estimation.estimates import Estimate, Unshrunk, normal_quantile
from inar_engine.estimation.fit import Fit
from inar_engine.model.dynamic.parameters import NAMES
from inar_engine.process.dynamic.process import DynamicProcess
from inar_engine.process.dynamic.system import System

# The filter takes the noise as known, and learns less from its first values than it believes.
# That costs a coefficient about this many values: so its intervals cover in simulated series.
_LEARNING = 8

DEFERRED = np.empty((0, 0))
"""As a fit's `theta_covariance`: it is computed when first read, as a forecast does not need it."""


@dataclass(eq=False, repr=False, kw_only=True)
class DynamicFit(Fit):
    """Its parameters are a posterior mode, and `n_parameters` is their effective number."""

    process: DynamicProcess
    mode: Mode

    def __post_init__(self) -> None:
        if self.theta_covariance is DEFERRED:
            del self.theta_covariance

    def derived(self, confidence: float = 0.95) -> dict[str, Estimate]:
        """As for any fit. `persistence` has Bartlett's (1946) standard error."""
        found = super().derived(confidence)
        if self.n_parameters and (rho := found["persistence"].estimate) is not None:
            error = math.sqrt((1 - rho**2 + 4 / self.n) / max(self.n - 4, 1))
            reach = normal_quantile(confidence) * error
            found["persistence"] = Estimate(
                rho, error, max(rho - reach, 0.0), min(rho + reach, 1.0)
            )
        return found

    @cached_property  # type: ignore[misc]
    def theta_covariance(self) -> Floats:  # type: ignore[override]
        """The searched parameters' by the curvature, and the coefficients' by the filter."""
        process, model, design = self.process, self.process.model, self.process.model.design
        covariance = np.zeros((len(process.names), len(process.names)))
        if free := free_places(model):
            system = System(model, process.values)
            posterior = Posterior(system, process.values, free, process.filtered.counts)
            searched = np.array([process.names.index(NAMES[place]) for place in free])
            covariance[searched[:, None], searched] = covariance_at(posterior, self.mode)
        states = np.array(list(design.named.values()), np.int64)
        scales = np.array([name not in model.spec.fixed for name in design.named]) / design.units
        of_states = process.filtered.belief.covariance[states[:, None], states]
        if free:
            of_states *= 1 + _LEARNING / self.n
        covariance[len(model.own) :, len(model.own) :] = of_states * scales * scales[:, None]
        return covariance


def unshrunk_waves(process: DynamicProcess) -> Unshrunk:
    """Each wave's estimate and standard error with its prior's precision taken out."""
    design, (means, covariance, _) = process.model.design, process.filtered.belief
    system, n_slots, found = process.system, len(process.filtered.counts), {}
    priors = (system.variances[: design.width] + n_slots * system.shocks).tolist()
    variances, is_wave = covariance.diagonal().tolist(), design.seasonal.tolist()
    for name, state in design.named.items():
        if is_wave[state] and 0 < variances[state] < 0.999 * priors[state]:
            factor = 1 / (1 - variances[state] / priors[state])
            found[name] = factor * float(means[state]), math.sqrt(factor * variances[state])
    return found
