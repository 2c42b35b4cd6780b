"""A season's waves as seen from another first slot."""

import math
from collections.abc import Mapping
from dataclasses import replace

from inar_engine.data.seasons import Season, periods_of
from inar_engine.errors import InputError
from inar_engine.model.spec import ModelLike, ModelSpec


def shifted(model: ModelLike, steps: int) -> ModelSpec:
    """The model for a series that starts `steps` later than the one it was fitted to."""
    spec = ModelSpec.parse(model)
    return replace(spec, fixed={**spec.fixed, **_turned(spec, steps)}) if steps else spec


def _turned(spec: ModelSpec, steps: int) -> Mapping[str, float]:
    waves, fixed, turned = Season(periods_of(spec.season)).waves, spec.fixed, {}
    for wave in waves:
        if wave.name not in fixed:
            continue
        partner = wave._replace(is_sine=not wave.is_sine)
        if partner in waves and partner.name not in fixed:
            message = f"{wave.name} can move to another start only with {partner.name} fixed too"
            raise InputError(message, "model", "fixed", wave.name)
        angle = 2 * math.pi * (steps % wave.period) * wave.harmonic / wave.period
        across = fixed.get(partner.name, 0.0) * math.sin(-angle if wave.is_sine else angle)
        turned[wave.name] = fixed[wave.name] * math.cos(angle) + across
    return turned
