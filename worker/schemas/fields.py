"""Options that several requests share."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

DEFAULT_QUANTILES = (0.025, 0.1, 0.5, 0.9, 0.975)


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _probability(value: object) -> object:
    if isinstance(value, int | float) and 1 < value < 100:
        raise ValueError(f"Give a share between 0 and 1: for {value:g}%, write {value / 100:g}.")
    return value


def _ascending(values: list[float]) -> list[float]:
    return sorted(set(values))


# JSON has one kind of number, so 8.0 is as whole as 8.
Natural = Annotated[int, Field(ge=0, le=2**53), BeforeValidator(_whole)]
Positive = Annotated[int, Field(ge=1, le=2**53), BeforeValidator(_whole)]
Probability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_probability)]
Name = Annotated[str, Field(min_length=1, max_length=100)]
Numbers = Annotated[dict[str, float], Field(fail_fast=True)]

Method = Annotated[
    Literal["cml", "ml", "yw", "cls"],
    Field(description="Conditional or full likelihood, Yule-Walker, or least squares."),
]
Bootstrap = Annotated[
    int,
    Field(ge=0, le=1_000_000, description="Replicates of the parametric bootstrap."),
    BeforeValidator(_whole),
]
Seed = Annotated[Natural, Field(description="The same seed gives the same draws.")]
Quantiles = Annotated[
    list[Probability],
    Field(max_length=200, description="Probabilities between 0 and 1, in any order."),
    AfterValidator(_ascending),
]
