"""Models in which some of a paper's own parameters are fixed, and the rest are free."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from inar_engine.arrays import Bools, Floats
from inar_engine.catalogue import NAMED
from inar_engine.data.sample import Sample
from inar_engine.errors import InputError
from inar_engine.model.fixed_values import valid_fixed
from inar_engine.model.model import Model
from inar_engine.model.resolution import model_for
from inar_engine.model.spec import ModelSpec

# No paper's parameter is negative. Between them, these reach into every family's valid region.
_TRIED, _TRIED_WHOLE = (0.3, 0.7, 0.05, 0.95, 2.0, 12.0), (1.0, 3.0, 10.0, 30.0, 100.0)
_WHOLE = ("theta", "gamma")


@dataclass(frozen=True)
class PaperModel:
    """A stationary model in its paper's parameters, of which those in `held` are fixed.

    A point is a vector of the others, in the order of `free`.
    """

    model: Model
    """With nothing fixed."""
    held: Mapping[str, float]

    @classmethod
    def of(cls, spec: ModelSpec, sample: Sample) -> Self | None:
        """None unless `fixed` has a paper's parameter that is not ours, and not its whole set.

        Raises
        ------
        InputError
            If the model cannot have it, or no values of the other parameters go with it.
        """
        form = NAMED[spec.name].paper_form if spec.fixed and spec.name in NAMED else None
        names = form.names if form else ()
        if not 0 < len(spec.fixed.keys() & names) < len(names):
            return None
        model = model_for(replace(spec, fixed={}, season_start=None), sample)
        foreign = [name for name in spec.fixed if name not in model.names]
        if not foreign or not set(foreign) <= set(names):
            return None
        where = ("model", "fixed", foreign[0])
        if model.terms or len(model.lags) > 1:
            message = f"{foreign[0]} can be fixed alone only with one lag and a constant mean"
            raise InputError(message, *where)
        if not spec.fixed.keys() <= set(names):
            message = f"fix some of {', '.join(names)}, or some of {', '.join(model.names)}"
            raise InputError(f"{message}: the two sets do not mix", *where)
        found = cls(model, spec.fixed)
        if not any(found.theta(point) is not None for point in found.grid()):
            given = ", ".join(f"{name} = {value:g}" for name, value in spec.fixed.items())
            raise InputError(f"{model.family.label} does not exist with {given}", *where)
        return found

    @cached_property
    def free(self) -> tuple[str, ...]:
        form = self.model.family.paper_form
        assert form is not None
        return tuple(name for name in form.names if name not in self.held)

    @cached_property
    def whole(self) -> Bools:
        """For each free parameter, whether it is a whole number."""
        return np.array([self.model.has_whole_numbers and name in _WHOLE for name in self.free])

    def theta(self, point: Floats) -> Floats | None:
        """Our own parameters at a point, or None if the model does not exist there."""
        given = {**self.held, **dict(zip(self.free, point.tolist(), strict=True))}
        try:
            return self.model.vector(valid_fixed(self.model, given))
        except InputError:
            return None

    def grid(self, guesses: Sequence[Mapping[str, float]] = ()) -> Iterator[Floats]:
        """Points to start from, in which each parameter also takes its value in each guess."""
        axes = []
        for name, whole in zip(self.free, self.whole.tolist(), strict=True):
            own = [guess[name] for guess in guesses if 0 < guess.get(name, 0) < math.inf]
            axes.append([*map(round, own), *_TRIED_WHOLE] if whole else [*own, *_TRIED])
        return (np.array(point, dtype=float) for point in itertools.product(*axes))
