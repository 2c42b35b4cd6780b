"""The terms of a stationary likelihood: which values count, and what each is conditioned on."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from inar_engine.arrays import Floats, Ints, Records
from inar_engine.data.sample import Sample
from inar_engine.kernel.bridge import LARGEST_MATRIX, MARGIN_STEPS
from inar_engine.kernel.counting import as_terms, count_keys, terms_of_keys, transition_keys
from inar_engine.kernel.layout import BEFORE, EQUAL, FOREVER, GAP, WEIGHT
from inar_engine.kernel.likelihood import log_terms
from inar_engine.model.layouts import bridging_layout
from inar_engine.model.model import Model

# Multiply-adds that one evaluation may spend on sums over unobserved values.
BRIDGE_BUDGET = 2e8
_TYPICAL_MEMORY = 60


@dataclass(slots=True)
class TransitionCounts:
    model: Model
    terms: Ints
    """The distinct ones, in the kernel's columns."""
    keys: Ints
    """For each time, a number that sorts as its term does, or -1 if it has none."""
    states: int
    """How many counts a bridge sums over; 0 if there is no bridge."""
    n_dropped: int
    """Values that could have counted, but lack a lagged value or a bridge within the budget."""
    noise: float
    """The rounding error of one evaluation of the log-likelihood."""
    memory: int = _TYPICAL_MEMORY
    """The steps after which a bridge has forgotten its start."""

    @property
    def layout(self) -> Records:
        return bridging_layout(self.model, self.states) if self.states else self.model.layout

    def log_terms(self, theta: Floats, mode: int = EQUAL) -> Floats:
        return log_terms(theta, self.layout, self.terms, mode)

    def log_likelihood(self, theta: Floats) -> float:
        return float(self.terms[:, WEIGHT] @ self.log_terms(theta))

    def term_of_time(self) -> Ints:
        """Each time's row of `terms`, or -1."""
        if not self.model.is_first_order:
            return self.keys
        return terms_of_keys(self.terms, self.keys)

    def widened(self, theta: Floats) -> "TransitionCounts | None":
        """With more states, if the bridges at theta would reach them; else None."""
        if not self.states:
            return None
        memory = min(int(2 + 45 / -math.log(max(theta[0], 1e-300))), MARGIN_STEPS)
        wider = replace(self, states=self.states * 3 // 2, memory=max(memory, _TYPICAL_MEMORY))
        with np.errstate(invalid="ignore"):
            change = np.abs(wider.log_terms(theta) - self.log_terms(theta))
        return wider if (change > 1e-10).any() else None

    def settled(self, theta: Floats) -> "TransitionCounts":
        """With as many states as the bridges at theta need, and the budget allows."""
        counted = self
        while (wider := counted.widened(theta)) and wider.within_budget:
            counted = wider
        return counted

    @property
    def within_budget(self) -> bool:
        # Whether it needs more states still is tried on half as many again.
        tabulated = self.model.family.thinning.split or self.states * 3 // 2 <= LARGEST_MATRIX
        work = bridge_work(self.terms[:, GAP], self.terms[:, BEFORE], self.states, self.memory)
        return work < (8 if tabulated else 0.5) * BRIDGE_BUDGET


def rounding_noise(sample: Sample) -> float:
    """The rounding error of one evaluation of a log-likelihood of this series."""
    size = sample.largest + 2.0
    return 2e-16 * sample.n * (4 + math.sqrt(size * (sample.mean + 2)) * math.log(size))


def constant_noise(sample: Sample) -> float:
    """A constant series is certain but for the caps, so what they leave must move nothing."""
    return 1e-6 * sample.n * (sample.largest + 1)


def first_states(sample: Sample) -> int:
    spread = math.sqrt(max(sample.variance, sample.mean))
    return int(sample.largest + 6 * spread + 3 * spread**2 / max(sample.mean, 1) + 24)


def bridge_work(gaps: Ints, starts: Ints, states: int, memory: int = _TYPICAL_MEMORY) -> float:
    """Gaps that start from the same count share their sums."""
    longest = np.zeros(int(starts.max(initial=0)) + 1)
    np.maximum.at(longest, starts[gaps > 1], np.minimum(gaps[gaps > 1], memory))
    return float(longest.sum()) * states**2


def can_bridge(model: Model, sample: Sample) -> bool:
    """Whether this series' gaps are bridged. It needs no compiled code."""
    if not model.is_first_order or model.steps_compose:
        return model.is_first_order
    times = np.flatnonzero(~np.isnan(sample.values))
    starts = sample.values[times[:-1]].astype(np.int64)
    return bridge_work(np.diff(times), starts, first_states(sample)) <= BRIDGE_BUDGET


def scored_times(model: Model, sample: Sample) -> NDArray[np.bool_]:
    """The times whose values have a term in the conditional likelihood. No compiled code."""
    observed = ~np.isnan(sample.values)
    scored = observed.copy()
    if model.terms or can_bridge(model, sample):
        scored[: int(observed.argmax()) + model.lags[-1]] = False
    else:
        for lag in model.lags:
            scored[:lag] = False
            scored[lag:] &= observed[:-lag]
    return scored if sample.scored is None else scored & sample.scored


def count_transitions(
    model: Model, sample: Sample, *, with_first: bool = False
) -> TransitionCounts:
    """`with_first` adds the first value's probability under the margin."""
    noise = rounding_noise(sample)
    if not model.is_first_order:
        terms, keys = _lagged_terms(model, sample)
        offered = np.count_nonzero(~np.isnan(sample.values[model.lags[-1] :]))
        dropped = offered - int(terms[:, WEIGHT].sum()) if sample.scored is None else 0
        return TransitionCounts(model, terms, keys, 0, int(dropped), noise)

    complete = sample.n == len(sample.values)
    bridges = complete or can_bridge(model, sample)
    keys = transition_keys(sample.values, with_first, FOREVER - 1 if bridges else 1)
    dropped = 0 if bridges else sample.n - 1 + with_first - np.count_nonzero(keys >= 0)
    if sample.scored is not None:
        keys[~sample.scored & (keys < FOREVER << 2 * FOREVER.bit_length())] = -1
    counted = count_keys(keys)
    terms = as_terms(counted, counted[0].argsort())
    sums = with_first and model.family.innovation is not None
    if not complete and not model.steps_compose:
        sums = sums or bool(((terms[:, GAP] > 1) & (terms[:, GAP] < FOREVER)).any())
    return TransitionCounts(
        model, terms, keys, first_states(sample) if sums else 0, int(dropped), noise
    )


def _lagged_terms(model: Model, sample: Sample) -> tuple[Ints, Ints]:
    times = np.flatnonzero(scored_times(model, sample))
    tuples = sample.values[times[:, None] - np.array([*model.lags, 0])].astype(np.int64)
    # One number for each tuple, in their order: sorting whole rows takes twenty times as long.
    codes, base = np.zeros(len(times), np.int64), sample.largest + 1
    for column in tuples.T:
        if int(codes.max(initial=0)) * base > 2**62:
            codes = np.unique(codes, return_inverse=True)[1]
        codes = codes * base + column
    _, position, weights = np.unique(codes, return_inverse=True, return_counts=True)
    distinct = np.empty((len(weights), tuples.shape[1]), np.int64)
    distinct[position] = tuples
    lagged = distinct[:, :-1]
    order = lagged.argsort(axis=0, kind="stable")
    terms = np.column_stack([weights, np.ones_like(weights), distinct[:, -1], lagged, order])
    keys = np.full(len(sample.values), -1)
    keys[times] = position
    return np.ascontiguousarray(terms), keys
