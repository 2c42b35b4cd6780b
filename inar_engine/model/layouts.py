"""A model as the kernels see it: positions in theta, and the addresses of its functions."""

from typing import TYPE_CHECKING

import numpy as np

from inar_engine.arrays import Ints, Records
from inar_engine.catalogue.quasi_polya import P_INAR
from inar_engine.catalogue.thinnings import BINOMIAL
from inar_engine.kernel import (
    additive,
    additive_derivatives,
    bridge,
    likelihood,
    mean_path,
    mixture_derivatives,
    negative_binomial_derivatives,
    path_derivatives,
    poisson_derivatives,
)
from inar_engine.kernel.layout import DERIVATIVES, DRAW, LAYOUT, ROW, TABLE, TERMS

if TYPE_CHECKING:
    from inar_engine.model.model import Model

# Up to here differences are the faster, as their evaluations share their tables.
_FEW_MIXED_LAGS = 4


def layout(model: "Model") -> Records:
    """For probabilities. It compiles, or loads, the family's own functions."""
    family, thinning = model.family, model.family.thinning
    adds = model.structure == "additive"
    entries = {
        "n_lags": len(model.lags),
        "n_weights": model.n_weights,
        "n_rhos": model.n_rhos,
        "arrivals": TABLE.address(family.arrivals),
        "arrivals_from": model.arrivals_from,
        "row": ROW.address(thinning.log_row) if thinning.log_row else 0,
        "independent": thinning.clustering is not None,
        "split": TABLE.address(thinning.split) if thinning.split else 0,
        "n_shared": thinning.n_shared,
        "step": TERMS.address(additive.all_lags_together if adds else likelihood.one_lag_at_a_time),
        "closed": model.steps_compose,
        "named_margin": family.innovation is None,
    }
    found = np.zeros(1, LAYOUT)
    for name, entry in entries.items():
        found[name] = entry
    return found


def drawing_layout(model: "Model") -> Records:
    """For random paths. With terms, a beta-binomial split is drawn as a binomial one."""
    found = model.layout.copy()
    thinning = BINOMIAL if model.terms and model.has_polya_survivors else model.family.thinning
    found["draw"] = DRAW.address(thinning.draw) if thinning.draw else 0
    return found


def bridging_layout(model: "Model", states: int) -> Records:
    """For a likelihood that sums over unobserved counts below `states`."""
    found = model.layout.copy()
    found["bridge"], found["states"] = TERMS.address(bridge.across_gaps), states
    return found


def search_layout(model: "Model") -> Records:
    """For the maximum likelihood, where no bridge is needed."""
    found = model.layout.copy()
    found["derivatives"] = _derivatives(model)
    return found


def _derivatives(model: "Model") -> int:
    """The address of the likelihood's DERIVATIVES, or 0 where the search takes differences."""
    if model.adds_binomials and model.arrivals == "geometric" and not model.terms:
        return DERIVATIVES.address(additive_derivatives.geometric)
    if not model.has_polya_arrivals or model.drift_at:
        return 0
    if model.adds_binomials:
        return DERIVATIVES.address(
            additive_derivatives.with_terms if model.terms else additive_derivatives.stationary
        )
    if model.terms:
        return DERIVATIVES.address(path_derivatives.derivatives) if model.has_closed_form else 0
    if model.family.innovation is None and len(model.lags) > _FEW_MIXED_LAGS:
        return DERIVATIVES.address(mixture_derivatives.derivatives)
    if model.family.innovation is None and model.is_first_order:
        kernel = poisson_derivatives if model.family is P_INAR else negative_binomial_derivatives
        return DERIVATIVES.address(kernel.derivatives)
    return 0


def plan(model: "Model") -> Ints:
    """For the recursion of the means, where they have terms."""
    found = np.array([*[0] * mean_path.LAGS, *model.lags])
    found[mean_path.MEAN_AT] = model.mean_at
    found[mean_path.RATE_AT] = model.drift_at
    found[mean_path.N_OWN] = model.n_own
    found[mean_path.EXCESS_AT] = model.mean_at + 1 if model.arrivals == "negative_binomial" else 0
    found[mean_path.PLAIN_ARRIVALS] = model.has_polya_arrivals
    found[mean_path.PLAIN_SPLIT] = model.has_polya_survivors
    return found
