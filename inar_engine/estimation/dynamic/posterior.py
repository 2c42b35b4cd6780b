"""The log posterior of the dynamic model's searched parameters, and its gradient.

A point has a coordinate for each free parameter: its logarithm, or its logit below its upper end,
measured from the centre of its prior.
"""

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.estimation.dynamic.starts import UPPERS, prior_and_starts
from inar_engine.kernel.dynamic.gradient import run_back
from inar_engine.kernel.dynamic.vectors import square_of_zeros
from inar_engine.model.dynamic.model import DynamicModel
from inar_engine.model.dynamic.parameters import (
    LINKS,
    N_SETTINGS,
    NAMES,
    PRIORS,
)
from inar_engine.process.dynamic.system import N_LEADING, PLACES, System

# The search sees the latest values only: this many, or six weeks of a sub-daily series if that is
# more, within a limit. Earlier ones would hardly sharpen it, and may be of another regime.
_WINDOW, _WEEKS, _LONGEST_WINDOW = 1500, 6, 6000
_MOST_SLOTS = 50_000
_LINKS = np.eye(len(NAMES)) + np.array([[LINKS.get((a, b), 0.0) for b in NAMES] for a in NAMES])
_SDS = np.array([PRIORS[name].sd for name in NAMES])


def free_places(model: DynamicModel) -> list[int]:
    """The places of the parameters that are searched for."""
    names = [parameter.name for parameter in model.own if parameter.name not in model.spec.fixed]
    return [PLACES[name] for name in names if PLACES[name] < len(NAMES)]


class Posterior:
    """Of a system's free parameters, given counts. Evaluating it moves the system."""

    def __init__(self, system: System, values: Floats, free: list[int], counts: Floats) -> None:
        model, self._system, self._free = system.model, system, np.array(free, np.int64)
        self._searched, self._uppers = values[: len(NAMES)].copy(), UPPERS[free]
        seen = np.flatnonzero(~np.isnan(counts))
        size = int(min(max(_WEEKS * 7 * model.day, _WINDOW), _LONGEST_WINDOW))
        stop = int(seen[-1]) + 1
        first = max(int(seen[-size:][0]), stop - _MOST_SLOTS)
        counts, offsets = counts[first:stop], model.offsets(first, stop)
        self._means = system.first_means(counts, offsets)

        width, n_slots = system.design.width, N_LEADING + len(counts)
        self._counts = np.concatenate((np.full(N_LEADING, np.nan), counts))
        self._offsets = np.concatenate((np.zeros(N_LEADING), offsets))
        self._rows = np.zeros((n_slots, width))
        self._rows[N_LEADING:] = system.design.rows(model.slots(first, stop))
        self._track, self._work = system.track(n_slots, n_slots), np.zeros((3, width))

        centres, starts = prior_and_starts(model, values, counts)
        self._centres, self.precisions = centres[free], _SDS[free] ** -2
        self._links = _LINKS[self._free[:, None], self._free]
        self.starts = [(start - centres)[free] for start in starts]

    def values(self, point: Floats) -> Floats:
        """The free parameters at a point."""
        return np.asarray(1 / (np.exp(-self._centres - self._links @ point) + 1 / self._uppers))

    def slopes(self, point: Floats) -> Floats:
        """The derivatives of `values`, a row for each."""
        values = self.values(point)
        return np.asarray((values * (1 - values / self._uppers))[:, None] * self._links)

    def log_prior(self, point: Floats) -> float:
        """But for its constant."""
        return -0.5 * float(point**2 @ self.precisions)

    def __call__(self, point: Floats) -> float:
        """The log posterior, but for a constant."""
        system, self._point = self._system, point
        self._searched[self._free] = self.values(point)
        system.move_to(self._searched)
        belief = system.prior(self._means)
        total = system.run(belief, self._counts, self._rows, self._offsets, self._track, self._work)
        return total + self.log_prior(point)

    def gradient(self) -> Floats:
        """At the point that was evaluated last."""
        system, width = self._system, self._system.design.width
        by_settings, by_variances = np.zeros(N_SETTINGS), np.zeros(2 * width)
        by_covariance = square_of_zeros(width)
        self._work[1] = 0.0
        run_back(
            self._counts,
            self._rows,
            system.design.seasonal,
            system.settings,
            system.shocks,
            *self._track,
            (by_settings, by_variances[width:], by_covariance),
            self._work,
        )
        by_variances[:width] = by_covariance.diagonal()
        by_logs = (by_variances * system.variances) @ system.powers
        by_logs[:N_SETTINGS] = by_settings * self._searched[:N_SETTINGS]
        found = by_logs[self._free] * (1 - self._searched[self._free] / self._uppers)
        return np.asarray(found @ self._links - self._point * self.precisions)
