"""The optimiser's own slopes and curvatures, against differences of the oracle's likelihood.

These are taken away from the maximum. The conformance suite holds them at it, for every model.
"""

import itertools

import numpy as np
import pytest

from inar_engine.data.sample import read
from inar_engine.estimation.maximum_likelihood import NO_REALS
from inar_engine.kernel import differences as stencils
from inar_engine.kernel.layout import OBJECTIVE
from inar_engine.kernel.likelihood import log_likelihood
from inar_engine.kernel.parameter_space import box_of, place
from inar_engine.process.likelihood.transitions import count_transitions
from tests.engine.cases import (
    SERIES,
    SMOOTH,
    SPANNING,
    changed,
    each,
    resolved,
    typical,
    without_values,
)
from tests.engine.oracle import Oracle

WITH_LAGS = [{"name": "bt-inar", "lags": [1, 2]}, {"name": "nb-inar", "lags": [1, 3]}]


def stencil_at(model):
    """The optimiser's slopes and Hessian along its free axes, and the oracle's cost along them."""
    free = resolved(without_values(model))
    axes, box, theta = free.axes, box_of(free.axes), free.vector(model["fixed"])
    data, n = count_transitions(free, read(SERIES)), len(axes)
    problem = OBJECTIVE.address(log_likelihood), data.layout, data.terms, NO_REALS
    surface, point = stencils.Surface(*problem, axes, box, theta, data.noise), np.empty(n)
    assert place(axes, box, point, theta, True)
    here, moving = stencils.cost(surface, point), (box[0] < box[1]).astype(np.int64)
    stencil, hessian, used = np.zeros((7, n)), np.zeros((n, n)), np.flatnonzero(moving)
    stencil[stencils.STRIDE] = 2e-4
    for k in [*used, *used]:  # the second time, at the strides that the first has chosen
        stencils.differentiate(surface, point, here, k, stencil)
    for side in (stencils.NEAR, stencils.OTHER):
        stencils.fill_mixed(surface, point, here, stencil, moving, hessian, side)

    def cost(move):
        place(axes, box, point + move @ np.eye(n)[used], theta, False)
        return -Oracle(model | {"fixed": free.values(theta)}, 8).log_likelihood(SERIES)

    return stencil[stencils.SLOPE, used], hessian[np.ix_(used, used)], cost


def assert_derivatives(model, inward, tolerance):
    """The oracle's are those of a quartic through five points on each line, `inward` if given."""
    slopes, hessian, cost = stencil_at(model)
    offsets = 1e-3 * (np.arange(5) - (0 if inward else 2))
    axes = np.diag(inward or np.ones(len(slopes)))
    for i, j in itertools.combinations_with_replacement(range(len(slopes)), 2):
        line = axes[i] + axes[j] * (i != j)
        costs = [cost(offset * line) for offset in offsets]
        _, slope, half_curvature, *_ = np.polynomial.polynomial.polyfit(offsets, costs, 4)
        assert line @ slopes == pytest.approx(slope, rel=1e-4, abs=1e-4)
        scale = np.abs(line) @ np.abs(hessian) @ np.abs(line)
        assert line @ hessian @ line == pytest.approx(2 * half_curvature, abs=tolerance * scale)


@each([family for family in SPANNING if family in SMOOTH] + WITH_LAGS)
def test_inside_the_range(model):
    assert_derivatives(
        changed(model, exponent=0.8) if "exponent" in model["fixed"] else model, None, 1e-3
    )


@pytest.mark.parametrize(
    ("name", "edge", "inward"),
    [
        ("nb-inar", {"dispersion": 1.0}, [1, 1, 1]),
        ("p-inar", {"rho": 0.0}, [1, 1]),
        ("gnb-inar", {"shape": 1.0}, [1, 1, 1, -1]),
        ("stable-inar", {"burst": 0.0, "exponent": 1.0}, [1, 1, 1, -1]),
    ],
)
def test_on_an_edge_where_both_offsets_point_inward(name, edge, inward):
    """A one-sided curvature errs in proportion to its stride, which is 0.05 at most."""
    assert_derivatives(changed(typical({"name": name}), **edge), inward, 0.05)
