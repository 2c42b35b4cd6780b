"""A moving model's parameters, and the models that cannot move."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inar_engine.arrays import Ints, Records
from inar_engine.catalogue.definitions import Family
from inar_engine.catalogue.empirical import NONPARAMETRIC
from inar_engine.catalogue.parameters import MEAN, Parameter
from inar_engine.catalogue.thinnings import BINOMIAL
from inar_engine.data.seasons import Season, periods_of
from inar_engine.errors import InputError
from inar_engine.kernel import mean_path
from inar_engine.kernel.layout import DRAW
from inar_engine.kernel.parameter_space import LINEAR
from inar_engine.model.constraints import axes_of
from inar_engine.model.fixed_values import in_range
from inar_engine.model.model import Model
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelSpec

COEFFICIENT = "coef_"
NAMED = ("p-inar", "nb-inar", "gp-inar")

INNOVATION_MEAN = replace(
    MEAN, name="innovation_mean", meaning="the arrivals' mean where every factor is 1"
)
_RATE = Parameter("drift_rate", "the newest value's weight in the recent level", 0, 1, 1e-3, 0.99)
_SHARE = Parameter("drift_share", "the recent level's weight in the level", 0, 1, 0, 1, LINEAR)
BASELINE_RATE = replace(_RATE, name="baseline_rate", meaning="the same weight in the baseline")
_DRIFT = (_RATE, _SHARE, BASELINE_RATE)
# Unless it is given, the baseline remembers this share of the series.
_REMEMBERED, _FASTEST_BASELINE = 0.2, 0.12
_EFFECT = Parameter("", "effect on the arrivals' log mean", -math.inf, math.inf, -1e300, 1e300)
_AMPLITUDE = replace(_EFFECT, floor=-30.0, cap=30.0)


@dataclass(frozen=True, eq=False)
class MovingModel:
    """Theta is the family's own parameters, the coefficients, the drift's, then the waves."""

    still: Model
    """The stationary model of the same family and lags."""
    covariates: tuple[str, ...]
    season: Season
    spec: ModelSpec

    @cached_property
    def mean_at(self) -> int:
        names = self.still.names
        return names.index("mean" if "mean" in names else INNOVATION_MEAN.name)

    @cached_property
    def coefficients(self) -> slice:
        return slice(len(self.still.names), len(self.still.names) + len(self.covariates))

    @cached_property
    def rate_at(self) -> int:
        return self.coefficients.stop if self.spec.drift else 0

    @cached_property
    def waves(self) -> slice:
        return slice(self.coefficients.stop + len(_DRIFT) * bool(self.spec.drift), None)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        own = list(self.still.parameters)
        # Covariates far from 0, such as years, leave the mean at 0 on any scale.
        wide = replace(INNOVATION_MEAN, floor=1e-300, cap=1e300)
        own[self.mean_at] = wide if self.covariates else INNOVATION_MEAN
        return (
            *own,
            *(replace(_EFFECT, name=COEFFICIENT + name, scale=LINEAR) for name in self.covariates),
            *(_DRIFT if self.spec.drift else ()),
            *(replace(_AMPLITUDE, name=wave.name) for wave in self.season.waves),
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def free(self) -> tuple[int, ...]:
        return tuple(k for k, name in enumerate(self.names) if name not in self.spec.fixed)

    @cached_property
    def n_searched(self) -> int:
        """The free parameters but for the waves, which are shrunk and so need no data."""
        return sum(k < self.waves.start for k in self.free)

    @cached_property
    def axes(self) -> Records:
        return axes_of(self.parameters[: self.waves.start], self.spec.fixed, self.still.constraints)

    @cached_property
    def arrivals(self) -> str:
        """The name of their distribution."""
        family = self.still.family
        by_name = {"p-inar": "poisson", "nb-inar": "negative_binomial"}
        return family.innovation.name if family.innovation else by_name.get(str(family.name), "")

    @cached_property
    def plan(self) -> Ints:
        lags, thinning = self.still.lags, self.still.family.thinning.name
        plan = np.array([*[0] * mean_path.LAGS, *lags])
        plan[mean_path.MEAN_AT], plan[mean_path.RATE_AT] = self.mean_at, self.rate_at
        plan[mean_path.N_OWN] = len(self.still.names)
        plan[mean_path.EXCESS_AT] = self.mean_at + 1 if self.arrivals == "negative_binomial" else 0
        plan[mean_path.PLAIN_ARRIVALS] = self.arrivals in ("poisson", "negative_binomial")
        plan[mean_path.PLAIN_SPLIT] = len(lags) == 1 and thinning in ("binomial", "beta_binomial")
        return plan

    @cached_property
    def has_closed_form(self) -> bool:
        return bool(self.plan[mean_path.PLAIN_ARRIVALS] and self.plan[mean_path.PLAIN_SPLIT])

    @cached_property
    def bridges_exactly(self) -> bool:
        """Whether the rule for missing values gives the true distribution."""
        return self.has_closed_form and self.arrivals == "poisson" and not self.spec.drift

    @cached_property
    def drawing_layout(self) -> Records:
        layout = self.still.drawing_layout.copy()
        if self.plan[mean_path.PLAIN_SPLIT] and BINOMIAL.draw:
            layout["draw"] = DRAW.address(BINOMIAL.draw)
        return layout


def _require_movable(still: Model) -> None:
    family: Family = still.family
    if family.innovation is None and family.name not in NAMED:
        raise InputError(
            f"{family.label} cannot have covariates, a season or drift: use "
            f"{', '.join(NAMED)}, or a thinning with an innovation",
            "model",
        )
    if family.innovation and (family.rules or family.innovation.name == NONPARAMETRIC):
        raise InputError(
            f"{family.innovation.name} arrivals cannot have covariates, a season or drift, "
            "because their mean cannot move alone: choose another innovation",
            "model",
            "innovation",
        )
    if still.n_weights:
        raise InputError(
            "with covariates, a season or drift, several lags must add up: use the additive "
            "structure, with p-inar or with a thinning and an innovation",
            "model",
            "lags",
        )


def _valid_fixed(model: MovingModel, given: Mapping[str, float]) -> dict[str, float]:
    ranges = dict(zip(model.names, model.parameters, strict=True))
    form = model.still.family.paper_form if model.still.family.innovation else None
    for name in given:
        if name not in ranges and not (form and name in form.names):
            raise InputError(_unknown(model, name), "model", "fixed", name)
    shared = set(model.still.names) - {INNOVATION_MEAN.name}
    own = {name: value for name, value in given.items() if name in shared or name not in ranges}
    fixed = dict(resolve(replace(model.still.spec, fixed=own)).fixed)
    for name in given.keys() - own.keys():
        fixed[name] = in_range(ranges[name], given[name], "model", "fixed", name)
    return {name: fixed[name] for name in model.names if name in fixed}


def _unknown(model: MovingModel, name: str) -> str:
    if name.startswith(COEFFICIENT):
        return f"{name} needs the covariate {name.removeprefix(COEFFICIENT)} with the series"
    listed = ", ".join(model.names[: model.waves.start + 2])
    more = " and so on" if len(model.names) > model.waves.start + 2 else ""
    return f"with a moving mean, the parameters of {model.still.family.label} are {listed}{more}"


def with_baseline(spec: ModelSpec, n_observed: int) -> ModelSpec:
    """A series holds too few spans of the baseline to estimate its rate, so its length sets it."""
    if not spec.drift or BASELINE_RATE.name in spec.fixed:
        return spec
    rate = min(max(1 / (_REMEMBERED * max(n_observed, 1)), _RATE.floor), _FASTEST_BASELINE)
    return replace(spec, fixed={**spec.fixed, BASELINE_RATE.name: float(f"{rate:.2g}")})


def without_drift(spec: ModelSpec) -> ModelSpec:
    names = [parameter.name for parameter in _DRIFT]
    return replace(spec, drift=None, fixed={n: v for n, v in spec.fixed.items() if n not in names})


@functools.lru_cache(maxsize=256)
def resolve_moving(spec: ModelSpec, covariates: tuple[str, ...] = ()) -> MovingModel:
    """The moving model that `spec` names, with covariates of these names."""
    if spec.drift not in (None, True, False):
        raise InputError("drift is true or false", "model", "drift")
    periods = periods_of(spec.season)
    still = resolve(replace(spec, fixed={}, season=None, drift=None))
    _require_movable(still)
    season = periods[0] if len(periods) == 1 else periods or None
    said = replace(still.spec, season=season, drift=bool(spec.drift) or None)
    model = MovingModel(still, covariates, Season(periods), said)
    if not spec.fixed:
        return model
    return replace(model, spec=replace(said, fixed=_valid_fixed(model, spec.fixed)))
