"""Every model of the catalogue at a typical point, found from the definitions alone."""

import itertools

import numpy as np
import pytest

import inar_engine
from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.data.sample import Sample
from inar_engine.estimation.starting_values import moment_starts
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelSpec

SERIES = [3, 1, 0, 2, 5, 4, 4, 7, 3, 2, 0, 0, 1, 4]
FAMILIES = [{"name": name} for name in NAMED] + [
    {"thinning": thinning, "innovation": innovation}
    for thinning, innovation in itertools.product(THINNINGS, INNOVATIONS)
]
PARAMETRIC = [family for family in FAMILIES if family.get("innovation") != "nonparametric"]
SMOOTH = [family for family in PARAMETRIC if family.get("name") != "b-inar"]
# Each named model and each thinning once: enough for what does not depend on the innovation.
SPANNING = [family for family in FAMILIES if family.get("innovation", "poisson") == "poisson"]

_MOMENTS = Sample(np.empty(0), n=100, largest=9, mean=1.5, variance=4.2, correlation=0.4)
_PMF = {f"innovation_pmf_{k}": share for k, share in enumerate((0.4, 0.3, 0.2, 0.0, 0.1))}


def label(model):
    parts = (
        model.get(key) for key in ("name", "thinning", "innovation", "structure", "components")
    )
    return "+".join(map(str, filter(None, parts)))


def resolved(model):
    return resolve(ModelSpec.parse(model))


def typical(family):
    """The model with all its parameters fixed inside their ranges, and no two lags alike."""
    model = resolved(family)
    fixed = model.values(next(moment_starts(model, _MOMENTS)))
    if model.has_whole_numbers:
        fixed["size"] = 10.0
    if model.estimates_pmf:
        fixed |= _PMF
    for prefix in ("rho_", "weight_"):
        if names := [name for name in fixed if name.startswith(prefix)]:
            fixed[names[0]] += 0.1
            fixed[names[-1]] -= 0.1
    return family | {"fixed": fixed}


def changed(model, **values):
    return model | {"fixed": model["fixed"] | values}


def scattered(model, n_points):
    """Points from all over each parameter's own range, of which the rules will refuse some."""
    draw, parameters = np.random.default_rng(6), resolved(model).parameters
    for _ in range(n_points):
        values = {
            p.name: draw.uniform(0.02, 0.95)
            if p.upper == 1
            else p.lower + 10 ** draw.uniform(-1, 0.8)
            for p in parameters
        }
        for prefix in ("weight_", "share_"):
            group = {name: value for name, value in values.items() if name.startswith(prefix)}
            values |= {name: value / sum(group.values()) for name, value in group.items()}
        scales = [name for name in values if name.startswith("scale_")]
        if scales:  # they must ascend, and stay close
            values |= {name: values[scales[0]] * 1.2**k for k, name in enumerate(scales)}
        yield changed(model, **values)


def light(model):
    """With a finite mean, so that the oracle's tables hold all of the probability."""
    return changed(model, exponent=1.0) if "exponent" in model["fixed"] else model


def codes(result):
    return {notice.code for notice in result.warnings}


def exists(model):
    try:
        inar_engine.check_model(model)
    except inar_engine.InputError:
        return False
    return True


def with_lags(lags, families=FAMILIES):
    """Each family in each structure that it has."""
    options = [{"structure": "additive"}, {"structure": "mixture"}]
    options += [{"structure": "mixture", "components": count} for count in (2, 3)]
    models = (family | {"lags": lags} | option for family in families for option in options)
    return [model for model in models if exists(model)]


def each(families, name="model"):
    return pytest.mark.parametrize(name, [typical(family) for family in families], ids=label)


def without_values(model):
    return {key: value for key, value in model.items() if key != "fixed"}
