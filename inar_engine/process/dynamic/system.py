"""The dynamic model's parameters as the arrays that its kernels take."""

import copy
import functools
import math
from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.dynamic import layout as at
from inar_engine.kernel.dynamic.filter import run
from inar_engine.kernel.dynamic.vectors import square_of_zeros
from inar_engine.model.dynamic.design import Design
from inar_engine.model.dynamic.model import DynamicModel
from inar_engine.model.dynamic.parameters import MOMENTUM_DAMPING, N_SETTINGS, NAMES, PRESET
from inar_engine.model.dynamic.state import Belief

# A vector of `values` has the searched parameters and then the preset ones, with 0 for any
# that the model leaves out.
PLACES = {name: k for k, name in enumerate((*NAMES, *(parameter.name for parameter in PRESET)))}
_NO_FACTOR = len(PLACES)
_LEVEL_VARIANCE = 1.0
# The filter runs through so many empty slots first, to give the transient its usual variance.
N_LEADING = 10
_FIRST_VALUES = 24
# The share of a shift that the level takes. The transient takes the rest, and within a day all
# of it: what surprises for two hours is seldom there to stay.
_SHIFT_TO_LEVEL = 1.0
# A short series hides how far its transient can stray. Ahead, its shocks' variance grows by this
# times their share of a value's deviation, and beyond so many values by quickly less. The totals of
# simulated INAR series of that length set it.
_WIDENING, _SHORT_SERIES = 14.0, 30


class Track(NamedTuple):
    """What the filter recorded of a run of slots, as `kernel.dynamic.layout` says."""

    records: Floats
    vectors: Floats


class Variances(NamedTuple):
    """Each state's first variance, and then each one's shock, as a product: `scales` times the
    squares of the two values that `factors` name."""

    scales: Floats
    factors: Ints
    powers: Floats
    """The derivatives of their logarithms in those of the searched parameters."""


@functools.lru_cache(maxsize=64)
def _variances(design: Design) -> Variances:
    width = design.width
    scales, factors = np.zeros(2 * width), np.full((2, 2 * width), _NO_FACTOR)
    scales[at.LEVEL], scales[at.TREND] = _LEVEL_VARIANCE, 1.0
    scales[width : width + at.FIRST_COLUMN] = 1.0
    factors[0, at.TREND] = PLACES["trend_sd"]
    factors[0, width : width + at.FIRST_COLUMN] = N_SETTINGS + np.arange(at.FIRST_COLUMN)
    for state, column in enumerate(design.columns, at.FIRST_COLUMN):
        scales[state] = column.variance
        if column.size:
            scales[width + state] = column.variance
            factors[0, state] = factors[0, width + state] = PLACES[column.size]
            factors[1, width + state] = PLACES["season_change"]
    powers = 2.0 * (factors[:, :, None] == np.arange(len(NAMES))).sum(axis=0)
    return Variances(scales, factors, powers)


class System:
    """A model at given values of its own parameters."""

    def __init__(self, model: DynamicModel, values: Floats) -> None:
        self.model, self.design, setup = model, model.design, model.setup
        typical, regularity, damping = values[len(NAMES) :].tolist()
        self.settings = np.empty(at.N_SETTINGS)
        self.settings[at.TREND_DAMPING] = damping
        self.settings[at.MOMENTUM_DAMPING] = MOMENTUM_DAMPING
        self.settings[at.LOG_TYPICAL] = model.link(typical)
        self.settings[at.SEASON_IN_TAPER] = setup.step_days > 1
        self.settings[at.SHIFT_TO_LEVEL] = _SHIFT_TO_LEVEL * model.shifts
        self.settings[at.REGULARITY] = regularity or 1
        self.settings[at.CAPACITY] = setup.capacity or 0
        scales, self._factors, self.powers = _variances(self.design)
        self._scales = scales.copy()
        self._scales[at.TREND] /= 1 - damping**2
        for state in model.held:
            self._scales[[state, self.design.width + state]] = 0.0
        self._squares = np.ones(_NO_FACTOR + 1)
        self.move_to(values[: len(NAMES)])

    def move_to(self, searched: Floats) -> None:
        """Take other values of the searched parameters."""
        self.settings[:N_SETTINGS] = searched[:N_SETTINGS]
        self._squares[: len(NAMES)] = searched * searched
        factors = self._squares[self._factors]
        self.variances = self._scales * factors[0] * factors[1]
        self.shocks = self.variances[self.design.width :]

    def first_means(self, counts: Floats, offsets: Floats) -> Floats:
        """The states' prior means. The level's is taken from the first counts."""
        model, means = self.model, self.design.means.copy()
        seen = np.flatnonzero(~np.isnan(counts))[:_FIRST_VALUES]
        usual = max(model.setup.mean, 0.01)
        first = float(counts[seen] @ np.exp(-offsets[seen])) / len(seen) if len(seen) else usual
        means[at.LEVEL] = model.link((first + 0.3 * usual) / 1.3)
        if not model.setup.capacity:
            means[at.LEVEL] -= 0.4 * _LEVEL_VARIANCE
        for state, value in model.held.items():
            means[state] = value
        return means

    def prior(self, means: Floats) -> Belief:
        """The belief before the leading slots."""
        width = len(means)
        covariance = square_of_zeros(width)
        covariance.ravel()[:: width + 1] = self.variances[:width]
        return Belief(means.copy(), covariance, np.zeros(2))

    def run(
        self,
        belief: Belief,
        counts: Floats,
        rows: Floats,
        offsets: Floats,
        track: Track,
        work: Floats,
    ) -> float:
        """Filter counts, changing the belief and filling the track; return the log-likelihood."""
        fixed = self.design.seasonal, self.settings, self.shocks
        return run(counts, rows, offsets, *fixed, belief[:], *track, work)

    def widened(self) -> "System":
        """The system for steps after the next, which allows for its parameters being estimates."""
        wider, setup, settings = copy.copy(self), self.model.setup, self.settings
        if setup.n_values:
            wider.shocks = self.shocks.copy()
            shocks = wider.shocks[at.TRANSIENT : at.FIRST_COLUMN]
            events = settings[at.REGULARITY] * max(setup.mean, 0.01)
            noise = settings[at.NOISE] + (1 + settings[at.CLUMPING]) / events
            widening = _WIDENING * min(_SHORT_SERIES / setup.n_values, 1.0) ** 5
            shocks *= 1 + widening * math.sqrt(shocks.sum() / (shocks.sum() + noise + 1e-12))
        return wider

    def track(self, n_slots: int, n_vectors: int = 1) -> Track:
        """Room for what the filter records."""
        vectors = np.empty((n_vectors, at.N_VECTORS, self.design.width))
        return Track(np.empty((n_slots, at.N_RECORDED)), vectors)

    def wait(self, belief: Belief, n_slots: int) -> None:
        """Let the belief age through slots of which nothing is known."""
        rows, nothing = np.zeros((n_slots, self.design.width)), np.full(n_slots, np.nan)
        work = np.zeros((2, self.design.width))
        self.run(belief, nothing, rows, np.zeros(n_slots), self.track(n_slots), work)
