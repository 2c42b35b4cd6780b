"""Whether one fitted model is a special case of another, and on how many edges it then sits."""

import math
from collections import deque

from inar_engine.catalogue.definitions import Family, Nested
from inar_engine.estimation.fit import Fit
from inar_engine.model.resolution import family_of

IRREGULAR = math.inf
"""Stands for the edges where a parameter is whole, or has no meaning under the null."""
_POISSON = ("binomial", "poisson")


def edges_between(null: Fit, alternative: Fit) -> float | None:
    """How many parameters `null` holds on an edge of `alternative`; None if it is not nested."""
    # Seasons are shrunk and drift is filtered, so neither is a set of parameters to test.
    same_mean = all(
        (getattr(null.model, option) or None) == (getattr(alternative.model, option) or None)
        for option in ("season", "drift", "terms")
    )
    counted = "nonparametric" not in (null.model.innovation, alternative.model.innovation)
    if not (same_mean and counted and degrees_of_freedom(null, alternative) > 0):
        return None
    parts = [step(null, alternative) for step in (_by_family, _by_lags, _by_fixing)]
    if None in parts:
        return None
    whole = any(parameter.whole for parameter in alternative.process.ranges)
    return IRREGULAR if whole else sum(filter(None, parts))


def degrees_of_freedom(null: Fit, alternative: Fit) -> int:
    if not null.model.season:
        return alternative.n_parameters - null.n_parameters
    # Both have the same waves, though each fit shrinks them to its own effective number.
    few, many = (len(fit.parameters) - len(fit.model.fixed) for fit in (null, alternative))
    return many - few


def _family(fit: Fit) -> Family:
    spec = fit.model
    return family_of(spec.name if spec.name is not None else (spec.thinning, spec.innovation))


def _identity(family: Family) -> object:
    return family.additive_as or family.key


def _by_family(null: Fit, alternative: Fit) -> float | None:
    """Along the shortest chain of the catalogue's nestings."""
    wanted, waiting = _identity(_family(null)), deque([(_family(alternative), 0.0)])
    while waiting:
        family, edges = waiting.popleft()
        if _identity(family) == wanted:
            break
        for nested in family.contains:
            if "rho" in null.parameters or not _needs_one_rho(nested):
                step = IRREGULAR if nested.edges is None else nested.edges
                waiting.append((family_of(nested.name), edges + step))
    else:
        return None
    added = {p.name for p in _family(alternative).parameters} - null.parameters.keys()
    if not added & alternative.model.fixed.keys():
        return edges
    # Whatever a fixed size or shape is, a dispersion of 1 is Poisson.
    free = [name for name in added if name not in alternative.model.fixed]
    shapes = all(name.endswith(("size", "shape", "dispersion")) for name in added)
    poisson = wanted == _POISSON and shapes and len(free) == 1 and free[0].endswith("dispersion")
    return 1 if poisson else None


def _needs_one_rho(nested: Nested) -> bool:
    try:
        nested.embed({parameter.name: 0.5 for parameter in family_of(nested.name).parameters})
    except KeyError:
        return True
    return False


def _by_lags(null: Fit, alternative: Fit) -> float | None:
    few, many = (set(fit.model.lags or (1,)) for fit in (null, alternative))
    one, more = (fit.model.components or 1 for fit in (null, alternative))
    shares_rho = "rho" in alternative.parameters
    if not (few <= many and one <= more) or (shares_rho and "rho" not in null.parameters):
        return None
    if len(few) > 1 and null.model.structure != alternative.model.structure:
        return None
    # A weight or a share of zero leaves its own rho or scale with no meaning.
    if one < more or (few < many and alternative.model.structure == "mixture" and not shares_rho):
        return IRREGULAR
    return len(many - few)


def _by_fixing(null: Fit, alternative: Fit) -> float | None:
    held, also_held = null.model.fixed, alternative.model.fixed
    same_family = _identity(_family(null)) == _identity(_family(alternative))
    own = {parameter.name for parameter in _family(alternative).parameters}
    for name, value in also_held.items():
        added = name in own and name not in null.parameters  # judged with the family
        if not added and (held.get(name) != value or (name == "scale" and not same_family)):
            return None
    ranges = {parameter.name: parameter for parameter in alternative.process.ranges}
    tested = held.keys() - also_held.keys()
    if not tested <= ranges.keys():
        return IRREGULAR
    on_edge = {name for name in tested if held[name] in (ranges[name].lower, ranges[name].upper)}
    free = ranges.keys() - also_held.keys()
    # Without survivors a thinning has no shape, and at the Poisson limit a distribution has none.
    no_survivors = "rho" in on_edge and any(n.startswith(("burst", "dep", "weight")) for n in free)
    no_excess = any(n.endswith("dispersion") for n in on_edge) and any(
        n.endswith(("size", "shape")) for n in free
    )
    return IRREGULAR if no_survivors or no_excess else len(on_edge)
