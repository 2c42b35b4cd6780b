"""From a spec and a series to a dynamic model. No compiled code."""

import functools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inar_engine.arrays import Floats
from inar_engine.catalogue.parameters import Parameter
from inar_engine.data.calendar import Calendar
from inar_engine.data.covariates import matrix_of
from inar_engine.data.sample import Sample
from inar_engine.data.seasons import periods_of
from inar_engine.errors import InputError
from inar_engine.model.dynamic.design import Design, calendar_design
from inar_engine.model.dynamic.effects import Covariate, special_days
from inar_engine.model.dynamic.parameters import DYNAMIC, PRESET, SEARCHED, coefficient
from inar_engine.model.dynamic.periods import periods_for
from inar_engine.model.dynamic.setup import Setup, read_setup, steps_a_day
from inar_engine.model.dynamic.state import KeptState, damaged_state
from inar_engine.model.dynamic.terms import Column, Slots, steps_between
from inar_engine.model.spec import ModelSpec
from inar_engine.model.terms.base import COEFFICIENT

# The prior variance of the effect of one unit of a covariate: wide enough not to bias it.
_COVARIATE_VARIANCE = 1.0
_OF_INAR_MODELS = ("thinning", "innovation", "lags", "structure", "components", "terms")
_OWN = {parameter.name: parameter for parameter in (*SEARCHED, *PRESET)}
_EFFECTS = {"holiday", "month_length", *special_days(np.zeros(0, "datetime64[s]"))}
# Waves have a variance each and a covariance for each pair, so their number is bounded.
_MOST_STATES = 400


@dataclass(frozen=True, eq=False)
class DynamicModel:
    """The model for one series' setting: its calendar, covariates and exposure."""

    spec: ModelSpec
    setup: Setup
    design: Design
    calendar: Calendar | None
    exposure: Floats | None
    kept: KeptState | None
    periods: tuple[float, ...]
    day: float
    """The period that is a day, or 0."""

    @property
    def shifts(self) -> bool:
        """Whether a run of outliers moves the level, rather than only the transient."""
        return self.spec.drift is not False and self.setup.step_days >= 1

    @cached_property
    def own(self) -> tuple[Parameter, ...]:
        """The parameters that are not coefficients. Those that are left out are 0."""
        spec, sizes = self.spec, {column.size for column in self.design.columns}
        has_trend = spec.drift is not False if spec.trend is None else spec.trend
        used = {
            "noise": self.setup.capacity != 1,
            "clumping": self.setup.capacity != 1,
            "outlier_rate": self.setup.capacity != 1,
            "season_taper": bool(self.day),
            "level_taper": not self.setup.capacity,
            "regularity": not self.setup.capacity,
            "level_sd": spec.drift is not False,
            "trend_sd": has_trend,
            "trend_damping": has_trend,
            "season_sd": "season_sd" in sizes,
            "long_season_sd": "long_season_sd" in sizes,
            "season_change": bool(sizes - {None}),
        }
        return tuple(parameter for name, parameter in _OWN.items() if used.get(name, True))

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Its own, and then the coefficients."""
        return (*self.own, *_coefficients(tuple(self.design.named)))

    @cached_property
    def held(self) -> dict[int, float]:
        """The states that `fixed` holds, with their values.

        A fitted model lists the coefficients of its state too. Those go on being filtered.
        """
        found = {}
        for (name, place), unit in zip(self.design.named.items(), self.design.units, strict=True):
            if name in self.spec.fixed:
                value = self.spec.fixed[name] * unit
                if not self.kept or not math.isclose(value, self.kept.belief.mean[place]):
                    found[place] = value
        return found

    @property
    def first_slot(self) -> int:
        """The steps from the origin to slot 0, where both are dated."""
        if self.calendar is None or self.setup.origin is None:
            return 0
        return steps_between(self.setup.origin, self.calendar)

    def slots(self, first: int, stop: int) -> Slots:
        """These slots of its calendar."""
        return Slots(first, stop, self.calendar, self.setup.origin)

    def offsets(self, first: int, stop: int) -> Floats:
        """What exposure adds to the log mean."""
        if self.exposure is None:
            return np.zeros(stop - first)
        if len(self.exposure) < stop:
            message = f"exposure needs {stop} numbers, for the values and the steps ahead"
            raise InputError(message, "exposure")
        return np.asarray(np.log(self.exposure[first:stop]) - (self.setup.log_exposure or 0.0))

    def link(self, mean: float) -> float:
        """A mean on the states' scale: its logarithm, or its logit under a capacity."""
        if not (capacity := self.setup.capacity):
            return math.log(mean)
        share = min(mean / capacity, 1 - 0.05 / capacity)
        return math.log(share / (1 - share))


@functools.lru_cache(maxsize=256)
def _coefficients(names: tuple[str, ...]) -> tuple[Parameter, ...]:
    return tuple(map(coefficient, names))


def suits(spec: ModelSpec) -> bool:
    """Whether a request that names no model says only what this one can honour."""
    prefixes = (COEFFICIENT, "season_")
    known = all(
        name in _OWN or name in _EFFECTS or name.startswith(prefixes) for name in spec.fixed
    )
    return known and all(getattr(spec, option) is None for option in _OF_INAR_MODELS)


def read_spec(spec: ModelSpec) -> KeptState | None:
    """Check what needs no series, and return the state that the spec carries.

    Raises
    ------
    InputError
        For an option of other models, a value out of its range, or a damaged state.
    """
    for option in _OF_INAR_MODELS:
        if getattr(spec, option) is not None:
            message = f"{DYNAMIC} takes season, drift, trend and fixed, and no {option}"
            raise InputError(message, "model", option)
    periods_of(spec.season)
    for name, value in spec.fixed.items():
        parameter = _OWN.get(name)
        if parameter is None and not suits(ModelSpec(fixed={name: value})):
            raise _unknown(name, tuple(_OWN))
        if parameter and not parameter.floor <= value <= parameter.cap:
            message = f"{name} must lie from {parameter.floor:g} to {parameter.cap:g}"
            raise InputError(message, "model", "fixed", name)
        if parameter and parameter.whole and not value.is_integer():
            raise InputError(f"{name} must be a whole number", "model", "fixed", name)
    return None if spec.state is None else KeptState.from_json(spec.state)


def _unknown(name: str, known: tuple[str, ...]) -> InputError:
    message = f"{DYNAMIC} has no parameter {name} here; it has {', '.join(known)}"
    return InputError(message, "model", "fixed", name)


def resolve(spec: ModelSpec, sample: Sample) -> DynamicModel:
    """The model that a spec names, for a series that may have no values.

    Raises
    ------
    InputError
        If the spec is wrong, or its state was kept from a series of another kind.
    """
    kept = read_spec(spec)
    said = spec.season is not None or kept is not None
    periods = periods_of(spec.season) if said else periods_for(sample)
    setup = kept.setup if kept else read_setup(sample, periods, spec.season_start)
    if kept:
        _require_same_kind(setup, sample)
    elif "transient_sd" not in spec.fixed:
        setup = replace(setup, n_values=sample.n)
    day = steps_a_day(periods, setup.step_days)
    rows = dict(zip(sample.covariates or (), matrix_of(sample.covariates, 0), strict=True))
    own = tuple(
        Covariate(
            Column(COEFFICIENT + name, _COVARIATE_VARIANCE, unit=unit),
            day * marks_days,
            rows[name],
            centre,
            name in setup.lasting,
        )
        for name, centre, unit, marks_days in setup.covariates
    )
    design = calendar_design(periods, day, setup.weekend, setup.effects).extended(own)
    if design.width > _MOST_STATES:
        message = f"{DYNAMIC} takes up to {_MOST_STATES} waves and covariates, not {design.width}"
        raise InputError(message, "model")
    if kept and len(kept.belief.mean) != design.width:
        raise damaged_state()
    listed = tuple(int(period) if period.is_integer() else period for period in periods)
    whole = replace(spec, name=DYNAMIC, season=listed[0] if len(listed) == 1 else listed)
    model = DynamicModel(whole, setup, design, sample.calendar, sample.exposure, kept, periods, day)
    if spec.fixed:
        names = tuple(parameter.name for parameter in model.parameters)
        for name in sorted(spec.fixed.keys() - set(names)):
            raise _unknown(name, names)
    return model


def _require_same_kind(setup: Setup, sample: Sample) -> None:
    if any(name not in _EFFECTS for name, _ in setup.effects):
        raise damaged_state()
    names = [row[0] for row in setup.covariates]
    if set(names) != set(sample.covariates or ()):
        message = f"the fitted model needs these covariates: {', '.join(names) or 'none'}"
        raise InputError(message, "covariates")
    if not len(sample.values):
        return
    if sample.calendar and setup.frequency not in (None, sample.calendar.frequency):
        message = f"the fitted model is for a frequency of {setup.frequency}"
        raise InputError(message, "frequency")
    if (setup.log_exposure is None) != (sample.exposure is None):
        having = "no" if setup.log_exposure is None else "an"
        raise InputError(f"the fitted model is for a series with {having} exposure", "exposure")
    if sample.capacity != setup.capacity:
        having = f"a capacity of {setup.capacity}" if setup.capacity else "no capacity"
        raise InputError(f"the fitted model is for a series with {having}", "capacity")
