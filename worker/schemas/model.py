"""A model as callers write it. What its fields mean, and which go together, is the engine's."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from worker.limits import Limits
from worker.schemas.base import Json, Strict
from worker.schemas.faults import hold_to_limit
from worker.schemas.fields import Name, Numbers, Positive

_MOST_SEASONS = 12
_Period = Annotated[float, Field(ge=2, le=1e9)]
_Season = (
    _Period | Annotated[list[_Period], Field(max_length=_MOST_SEASONS)] | Literal[False] | None
)


def _season(value: Any) -> Any:
    if value is False:
        return []
    periods = value if isinstance(value, list) else [] if value is None else [value]
    valid = all(type(period) in (int, float) and 2 <= period <= 1e9 for period in periods)
    if not valid or len(periods) > _MOST_SEASONS:
        several = f"a list of up to {_MOST_SEASONS}"
        raise ValueError(f"A season is a period of 2 to 1e9 steps, {several}, or false for none.")
    return value


class Model(Strict):
    """A `name` from `GET /v1/models`, or a `thinning` with an `innovation`, and any options."""

    name: Name | None = Field(default=None, description="`auto` chooses what is left unsaid.")
    thinning: Name | None = None
    innovation: Name | None = None
    fixed: Numbers | None = Field(default=None, description="Parameters to hold at given values.")
    lags: Annotated[list[Positive], Field(min_length=1, fail_fast=True)] | None = None
    structure: Literal["additive", "mixture"] | None = None
    components: Positive | None = Field(default=None, description="Of a finite-mixture margin.")
    season: Annotated[
        int | float | list[int | float] | None,
        PlainValidator(_season, json_schema_input_type=_Season),
    ] = Field(default=None, description="A period in steps, a list of periods, or false.")
    season_start: Annotated[str, Field(max_length=40)] | None = Field(
        default=None,
        description="The time at which fixed season terms have phase 0. Given in `fitted_model`.",
    )
    drift: bool | None = Field(default=None, description="Whether the level follows the data.")
    trend: bool | None = Field(default=None, description="For `dynamic`: a damped trend.")
    terms: Annotated[list[Name], Field(max_length=20)] | None = Field(
        default=None, description="Further terms of an INAR model's mean, such as `month_length`."
    )
    state: Json | None = Field(
        default=None, description="The last state of `dynamic`. Given in `fitted_model`."
    )

    def checked(self, limits: Limits, at: str = "/model") -> Json:
        """The model as the engine reads it, held to the limits."""
        if self.lags:
            hold_to_limit(limits, "max_lags", len(self.lags), "The lags number", f"{at}/lags")
            hold_to_limit(limits, "max_lag", max(self.lags), "The longest lag is", f"{at}/lags")
        return self.model_dump(exclude_none=True)


def _as_model(value: object) -> object:
    if isinstance(value, str) and 0 < len(value) <= 100:
        return {"name": value}
    if isinstance(value, dict | Model):
        return value
    raise ValueError('A model is a name, such as "nb-inar", or an object.')


ModelOrName = Annotated[Model, BeforeValidator(_as_model, json_schema_input_type=str | Model)]
