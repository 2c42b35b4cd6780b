"""A model as callers write it. What its fields mean, and which go together, is the engine's."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from worker.limits import Limits
from worker.schemas.base import Json, Strict
from worker.schemas.faults import hold_to_limit
from worker.schemas.fields import Name, Numbers, Positive

Period = Annotated[float, Field(ge=2)]
_Season = Period | list[Period] | Literal[False] | None


def _as_periods(value: object) -> object:
    if value is None or isinstance(value, list):
        return value
    if value is False:
        return []
    if isinstance(value, int | float) and value >= 2:
        return [value]
    raise ValueError("A season is a period of 2 steps or more, a list of them, or false for none.")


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
        Annotated[list[Period], Field(max_length=12)] | None,
        BeforeValidator(_as_periods, json_schema_input_type=_Season),
    ] = Field(
        default=None, description="A period in steps, possibly fractional; several; or false."
    )
    season_start: Annotated[str, Field(max_length=40)] | None = Field(
        default=None,
        description="The time at which fixed season terms have phase 0. Given in `fitted_model`.",
    )
    drift: bool | None = Field(default=None, description="Whether the level follows the data.")

    def checked(self, limits: Limits, at: str = "/model") -> Json:
        """The model as the engine reads it, held to the limits."""
        if self.lags:
            hold_to_limit(limits, "max_lags", len(self.lags), "The lags number", f"{at}/lags")
            hold_to_limit(limits, "max_lag", max(self.lags), "The longest lag is", f"{at}/lags")
        return self.model_dump(exclude_none=True, exclude={"season_start"})


def _as_model(value: object) -> object:
    if isinstance(value, str) and 0 < len(value) <= 100:
        return {"name": value}
    if isinstance(value, dict | Model):
        return value
    raise ValueError('A model is a name, such as "nb-inar", or an object.')


ModelOrName = Annotated[Model, BeforeValidator(_as_model, json_schema_input_type=str | Model)]
