"""The filter's belief about the states, and the form in which a fitted model keeps it."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.errors import InputError
from inar_engine.model.dynamic.setup import Setup

# So many of the last values are kept, to tell whether a later window has revised them.
N_LAST_VALUES = 8
_FORMAT = 1
_MOST_STATES, _LARGEST = 2000, 1e6
_JITTER = 1e-12


class Belief(NamedTuple):
    """A normal distribution of the states, and how surprising the last two values were."""

    mean: Floats
    covariance: Floats
    surprises: Floats

    def copy(self) -> "Belief":
        """One that a filter may change."""
        return Belief(self.mean.copy(), self.covariance.copy(), self.surprises.copy())


@dataclass(frozen=True)
class KeptState:
    """The belief after a series' last slot."""

    setup: Setup
    belief: Belief
    time: str | None
    """That of the last slot."""
    n_slots: int
    """Since the origin."""
    last_values: Floats

    def to_json(self) -> dict[str, Any]:
        """The covariance is its Cholesky factor, packed as single precision in base 64."""
        mean, covariance, surprises = self.belief
        lower = root_of(covariance)[np.tri(len(mean), dtype=bool)].astype("<f4")
        setup = vars(self.setup)
        lists = {key: [list(row) for row in setup[key]] for key in ("effects", "covariates")}
        return {
            "format": _FORMAT,
            "time": self.time,
            "n_slots": self.n_slots,
            "setup": setup | lists | {"lasting": list(self.setup.lasting)},
            "mean": mean.tolist(),
            "covariance": base64.b64encode(lower.tobytes()).decode(),
            "surprises": surprises.tolist(),
            "last_values": [None if math.isnan(v) else int(v) for v in self.last_values.tolist()],
        }

    @classmethod
    def from_json(cls, kept: Mapping[str, Any]) -> "KeptState":
        """Read what `to_json` wrote.

        Raises
        ------
        InputError
            If it is anything else.
        """
        try:
            return cls._read(kept)
        except (KeyError, TypeError, ValueError, OverflowError, AttributeError):
            raise damaged_state() from None

    @classmethod
    def _read(cls, kept: Mapping[str, Any]) -> "KeptState":
        mean, surprises = np.array(kept["mean"], float), np.array(kept["surprises"], float)
        last_values, time = np.array(kept["last_values"], float), kept.get("time")
        _require(kept["format"] == _FORMAT and isinstance(time, str | None))
        _require(mean.ndim == last_values.ndim == 1 and surprises.shape == (2,))
        _require(len(mean) <= _MOST_STATES)
        lower = np.zeros((len(mean), len(mean)))
        packed = np.frombuffer(base64.b64decode(kept["covariance"]), "<f4")
        lower[np.tri(len(mean), dtype=bool)] = packed
        _require(all((np.abs(part) < _LARGEST).all() for part in (mean, lower, surprises)))
        belief = Belief(mean, lower @ lower.T, surprises)
        return cls(_read_setup(kept["setup"]), belief, time, int(kept["n_slots"]), last_values)


def damaged_state() -> InputError:
    """The error for a state that no fit of this model can have given."""
    message = (
        "the state does not belong to this model: send a fitted_model back unchanged, or leave "
        "out its state"
    )
    return InputError(message, "model", "state")


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError


def _read_setup(kept: Mapping[str, Any]) -> Setup:
    def optional(kind: type, key: str) -> Any:
        return None if kept.get(key) is None else kind(kept[key])

    setup = Setup(
        step_days=float(kept["step_days"]),
        frequency=optional(str, "frequency"),
        origin=optional(int, "origin"),
        weekend=float(kept["weekend"]),
        effects=tuple((str(name), float(variance)) for name, variance in kept["effects"]),
        covariates=tuple(
            (str(n), float(c), float(u), bool(d)) for n, c, u, d in kept["covariates"]
        ),
        lasting=tuple(map(str, kept["lasting"])),
        log_exposure=optional(float, "log_exposure"),
        capacity=optional(int, "capacity"),
        mean=float(kept["mean"]),
        n_values=max(int(kept["n_values"]), 0),
    )
    positive = [setup.step_days, *(row[1] for row in setup.effects)]
    positive += [row[2] for row in setup.covariates]
    numbers = [setup.weekend, setup.log_exposure or 0.0, *(row[1] for row in setup.covariates)]
    _require(all(0 < x < math.inf for x in positive) and all(map(math.isfinite, numbers)))
    _require(0 <= setup.mean < 1e9 and abs(setup.origin or 0) < 1e12)
    _require(setup.capacity is None or 0 < setup.capacity < 1e15)
    return setup


def root_of(covariance: Floats) -> Floats:
    """A lower triangular factor. States that are held have no variance, hence the jitter."""
    jitter = _JITTER
    while True:
        try:
            return np.asarray(np.linalg.cholesky(covariance + jitter * np.eye(len(covariance))))
        except np.linalg.LinAlgError:
            if jitter > 1:
                raise
            jitter *= 100
