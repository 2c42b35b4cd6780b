"""Maximum likelihood for stationary models."""

import contextlib
import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.catalogue.definitions import Nested
from inar_engine.catalogue.parameters import NEARLY_ONE
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.estimation.estimates import Unshrunk
from inar_engine.estimation.starting_values import moment_starts, other_rhos
from inar_engine.kernel import lattice, newton
from inar_engine.kernel.layout import AFTER, BEFORE, GAP, OBJECTIVE
from inar_engine.kernel.likelihood import log_likelihood
from inar_engine.kernel.parameter_space import LOG
from inar_engine.model.constraints import axes_of
from inar_engine.model.fixed_values import size_multiple
from inar_engine.model.model import Model
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelSpec
from inar_engine.process.likelihood.transitions import TransitionCounts, constant_noise
from inar_engine.warnings import Notice

NO_REALS = np.empty((0, 0))
# Either makes the likelihood nearly a normal one, which has a single peak.
_LONG_SERIES, _LARGE_MEAN = 100, 10_000
# A second search has to beat the first by this much, so that ties keep the plainer answer.
_TIE = 1e-7
_SAME_PEAK, _NEARBY = 1e-3, 2.0


@dataclass(slots=True)
class Optimum:
    theta: Floats
    value: float
    converged: bool
    status: Ints
    """For each parameter, the kernel's INTERIOR, ON_EDGE or UNIDENTIFIED."""
    covariance: Floats
    """Zero for what is held."""
    further_parameters: int = 0
    """What the degrees of freedom gain or lose beside the model's `n_parameters`."""
    unshrunk: Unshrunk | None = None
    notices: tuple[Notice, ...] = ()


Peaks = dict[tuple[ModelSpec, int], Optimum]


def climb(
    objective: int,
    layout: Records,
    terms: Ints,
    reals: Floats,
    noise: float,
    axes: Records,
    start: Floats,
) -> Optimum:
    """One run of the compiled optimiser, on any OBJECTIVE. It takes over `start`."""
    n = len(start)
    status, covariance = np.zeros(n, np.int64), np.zeros((n, n))
    value, converged = newton.maximise(
        objective, layout, terms, reals, noise, axes, 0.0, start, status, covariance
    )
    return Optimum(start, value, converged, status, covariance)


def maximum(
    model: Model, sample: Sample, data: TransitionCounts
) -> tuple[Optimum, TransitionCounts]:
    """Maximise Σ log P(x[t] | the lagged values), by Newton's method from moment estimates.

    Parameters
    ----------
    model, sample
        A model with no terms, and its series.
    data
        The series' distinct transitions.

    Returns
    -------
    Optimum, TransitionCounts
        The highest peak that is found, and `data` with as many states as its bridges need there.
    """
    if sample.variance == 0:
        data = replace(data, noise=constant_noise(sample))
    known = {} if sample.peaks is None else sample.peaks.setdefault(data.terms.tobytes(), {})
    best = _highest(model, sample, data, known)
    while (wider := data.widened(best.theta)) and wider.within_budget:
        data, value = wider, wider.log_likelihood(best.theta)
        moves = abs(value - best.value) > 10 * _TIE
        best = (
            _climb(model, sample, data, best.theta.copy()) if moves else replace(best, value=value)
        )
    return best, data


def _highest(model: Model, sample: Sample, data: TransitionCounts, known: Peaks) -> Optimum:
    key = model.spec, data.states
    return known.get(key) or known.setdefault(key, _search(model, sample, data, known))


def _search(model: Model, sample: Sample, data: TransitionCounts, known: Peaks) -> Optimum:
    """Climb from the moment estimates, then from as many other points as the result warrants."""
    guesses = moment_starts(model, sample)
    best = _climb(model, sample, data, next(guesses))
    plain = _is_plain(model, sample, best)
    if not model.free or best.value > -10 * data.noise:
        return best
    if plain and model.family.one_peak and not any(best.status.tolist()):
        return best
    # The search over whole numbers is global by itself, and too dear to repeat.
    if not model.has_whole_numbers:
        for start in guesses if plain else itertools.chain(guesses, other_rhos(model, sample)):
            other = _climb(model, sample, data, start)
            plain = plain and other.value < best.value + _SAME_PEAK
            best = _better(best, other)
    # A model must not fit worse than one that it contains.
    for nested in model.family.contains:
        smaller = _nested_model(model, nested)
        if smaller is None:
            continue
        theirs = replace(data, model=smaller, states=0 if smaller.steps_compose else data.states)
        if plain:
            found = _climb(smaller, sample, theirs, _start_within(model, best, theirs, sample))
        else:
            found = _highest(smaller, sample, theirs, known)
        on_its_edge = best.converged and best.status.sum() > found.status.sum()
        if found.value > best.value + (_TIE if on_its_edge else -_TIE):
            values = smaller.values(found.theta)
            with contextlib.suppress(KeyError):  # an embedding that needs a single rho
                start = model.vector({**values, **nested.embed(values)})
                best = _better(_climb(model, sample, data, start), best)
    return best


def _start_within(model: Model, best: Optimum, smaller: TransitionCounts, sample: Sample) -> Floats:
    """For a nested model: the larger one's estimates if they suit it, else its own guess."""
    guess = next(moment_starts(smaller.model, sample))
    shared = smaller.model.vector(smaller.model.values(guess) | model.values(best.theta))
    valid = not smaller.model.family.rules and not smaller.model.has_whole_numbers
    return shared if valid and smaller.log_likelihood(shared) > best.value - _NEARBY else guess


def _is_plain(model: Model, sample: Sample, found: Optimum) -> bool:
    """Whether a second peak is unlikely: the series is long or large and not under-dispersed, and
    the persistence found is near its autocorrelation."""
    large = sample.mean >= _LARGE_MEAN and sample.variance < sample.mean**2 / 10
    if not (large or sample.n >= _LONG_SERIES) or sample.variance < sample.mean:
        return False
    status = found.status.tolist()
    if newton.UNIDENTIFIED in status or not found.converged:
        return False
    if not large and all(status[k] for k in model.rho_positions):
        return False
    return len(model.lags) > 1 or abs(found.theta[0] - sample.correlation) < 0.3


def _better(best: Optimum, other: Optimum) -> Optimum:
    margin = -_TIE if other.converged and not best.converged else _TIE
    return other if other.value > best.value + margin else best


@functools.lru_cache(maxsize=512)
def _nested_model(model: Model, nested: Nested) -> Model | None:
    """With the same lags and fixed values, if it can have them."""
    if isinstance(nested.name, str):
        spec = ModelSpec(nested.name, lags=model.lags, structure=model.structure)
    else:
        spec = ModelSpec(None, *nested.name, lags=model.lags, structure=model.structure)
    try:
        smaller = resolve(spec)
        shared = {name: value for name, value in model.fixed.items() if name in smaller.names}
        return resolve(replace(spec, fixed=shared)) if shared else smaller
    except InputError:
        return None


def _climb(model: Model, sample: Sample, data: TransitionCounts, start: Floats) -> Optimum:
    layout = data.layout if data.states else model.search_layout
    problem = OBJECTIVE.address(log_likelihood), layout, data.terms
    if model.has_whole_numbers:
        return _climb_whole_numbers(model, sample, data, start)
    best = climb(*problem, NO_REALS, data.noise, model.axes, start)
    if not model.family.rules:
        return best
    *others, last = model.constraints
    if not best.converged and len(last.gives_way) > 1:
        # A rule can split one parameter's values in two, which tears its axis. Let the next yield.
        turned = *others, replace(last, gives_way=last.gives_way[1:])
        axes = axes_of(model.parameters, model.fixed, turned)
        again = climb(*problem, NO_REALS, data.noise, axes, best.theta.copy())
        if all(rule.holds(again.theta[rule.span]) for rule in model.constraints):
            best = _better(best, again)
    return _unstretched(model, data, best)


def _unstretched(model: Model, data: TransitionCounts, found: Optimum) -> Optimum:
    """Finish on plain axes where a rule does not bind.

    A log scale that is stretched from a moving edge, such as |mean - 1|, has a cusp where that
    edge meets zero. Near it the search stalls, and the curvature is not the likelihood's.
    """
    axes = model.axes.copy()
    slack = (axes["rule"] != 0) & (axes["scale"] == LOG) & (axes["lower"] < 1)
    if not slack.any() or math.isinf(found.value):
        return found
    problem = OBJECTIVE.address(log_likelihood), data.layout, data.terms, NO_REALS, data.noise
    # The mean stands just before its dispersion.
    mean = int(axes["index"][slack][0]) - 1
    if model.names[mean] in model.free and abs(found.theta[mean] - 1) < 1e-3:
        for side in 0.6, 1.6:
            start = found.theta.copy()
            start[mean : mean + 2] = side, 1.0
            found = _better(found, climb(*problem, model.axes, start))
    slack &= found.status[axes["index"]] != newton.ON_EDGE
    if not slack.any():
        return found
    axes["rule"][slack] = 0
    other = climb(*problem, axes, found.theta.copy())
    if not all(rule.holds(other.theta[rule.span]) for rule in model.constraints):
        return _better(found, climb(*problem, model.axes, other.theta))  # from the edge it crossed
    return other if other.converged and other.value > found.value - _TIE else found


def _climb_whole_numbers(
    model: Model, sample: Sample, data: TransitionCounts, start: Floats
) -> Optimum:
    """Search size and rho over their lattice, then the other parameters with those two held."""
    fixed, terms, cap = model.fixed, data.terms, int(model.parameters[-1].cap)
    adjacent = terms[terms[:, GAP] == 1]
    lagged = adjacent[:, BEFORE : BEFORE + len(model.lags)]
    jump = int(np.abs(lagged - adjacent[:, AFTER, None]).min(axis=1).max(initial=0))
    stride = size_multiple(fixed["rho"]) if "rho" in fixed else 1
    least = max(sample.largest, math.ceil(fixed.get("mean", 1)), 1)
    if "rho" in fixed:
        least = max(least, math.ceil(jump / (1 - fixed["rho"]) - 1e-9))
    sizes = min(-(-least // stride), cap // stride) * stride, cap // stride * stride, stride
    if "size" in fixed:
        sizes = int(fixed["size"]), int(fixed["size"]), 1
    rho_is_free = "rho" not in fixed and (sample.largest > 0 or "mean" in fixed)

    index = model.axes["index"]
    axes = model.axes[(index != len(start) - 3) & (index != len(start) - 1)]
    problem = OBJECTIVE.address(log_likelihood), data.layout, terms
    maximise = newton.MAXIMISE.address(newton.maximise)
    lattice.search_whole_numbers(
        maximise, *problem, data.noise, axes, start, sizes, jump, rho_is_free
    )
    axes["upper"][axes["index"] == len(start) - 2] = start[-1]
    best = climb(*problem, NO_REALS, data.noise, axes, start)
    if "rho" not in fixed and not 0 < round(start[-3] * start[-1]) < NEARLY_ONE * start[-1] - 1:
        best.status[-3] = newton.ON_EDGE
    if "size" not in fixed and start[-1] == sizes[1]:
        best.status[-1] = newton.ON_EDGE
    return best
