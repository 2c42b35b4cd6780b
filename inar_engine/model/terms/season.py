"""Seasons, as sums of waves."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

from inar_engine.arrays import Floats
from inar_engine.catalogue.parameters import Parameter
from inar_engine.data.calendar.open_slots import OpenCalendar
from inar_engine.data.sample import Sample
from inar_engine.data.seasons import Season, periods_of
from inar_engine.errors import InputError
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import EFFECT, Effects, Term

_AMPLITUDE = replace(EFFECT, floor=-30.0, cap=30.0)


@dataclass(frozen=True)
class Seasons(Season, Term):
    """The factor exp(Σ a cos(2π k t / period) + b sin(2π k t / period)), over periods and k."""

    name = "season"
    effects = Effects.SHRUNK
    optional = False

    @classmethod
    def of(cls, spec: ModelSpec, sample: Sample) -> Self | None:
        return None if spec.season in (None, ()) else cls(periods_of(spec.season))

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(wave.name for wave in self.waves)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(replace(_AMPLITUDE, name=label) for label in self.labels)

    def columns(self, sample: Sample, first: int, stop: int) -> Floats:
        return _on_slots(self.design, sample, first, stop)

    def log_factors(self, amplitudes: Floats, sample: Sample, first: int, stop: int) -> Floats:
        """`amplitudes` · `columns`, in memory that does not grow with the number of waves."""
        return _on_slots(partial(self.logs, amplitudes), sample, first, stop)


def _on_slots(
    by_position: Callable[[int, int], Floats], sample: Sample, first: int, stop: int
) -> Floats:
    """A wave's phase runs on through closed slots, also where the sample leaves them out."""
    if not isinstance(sample.calendar, OpenCalendar):
        return by_position(first, stop)
    positions = sample.calendar.positions(first, stop)
    low = int(positions[0])
    return by_position(low, int(positions[-1]) + 1)[..., positions - low]


def in_phase(spec: ModelSpec, sample: Sample) -> ModelSpec:
    """The spec for this series, whose fixed waves have phase 0 at its first slot.

    A spec from a dated series says in `season_start` where that phase was.
    """
    if spec.season_start is None:
        return spec
    undated = replace(spec, season_start=None)
    if sample.calendar is None:
        return undated
    try:
        steps = -sample.calendar.slot_of(spec.season_start)
    except InputError:
        message = (
            f"it must be written like the series' first time, {sample.calendar.times(0, 1)[0]}, "
            f"and lie a whole number of {sample.calendar.frequency} steps from it"
        )
        raise InputError(message, "model", "season_start") from None
    return replace(undated, fixed={**spec.fixed, **_rotated(spec, steps)}) if steps else undated


def with_season_start(spec: ModelSpec, sample: Sample) -> ModelSpec:
    """The inverse of `in_phase`: a spec that says when its fixed waves have phase 0."""
    if sample.calendar is None or not any(name.startswith("season_") for name in spec.fixed):
        return spec
    return replace(spec, season_start=sample.calendar.times(0, 1)[0])


def _rotated(spec: ModelSpec, steps: int) -> Mapping[str, float]:
    """The fixed amplitudes, as seen from a first slot that is `steps` later."""
    waves, fixed, rotated = Season(periods_of(spec.season)).waves, spec.fixed, {}
    for wave in waves:
        if wave.name not in fixed:
            continue
        partner = wave._replace(is_sine=not wave.is_sine)
        if partner in waves and partner.name not in fixed:
            message = f"{wave.name} can move to another start only with {partner.name} fixed too"
            raise InputError(message, "model", "fixed", wave.name)
        angle = 2 * math.pi * (steps % wave.period) * wave.harmonic / wave.period
        across = fixed.get(partner.name, 0.0) * math.sin(-angle if wave.is_sine else angle)
        rotated[wave.name] = fixed[wave.name] * math.cos(angle) + across
    return rotated
