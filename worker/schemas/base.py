"""What every request shares, and how one is refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

Json = dict[str, Any]

MAX_FAULTS = 20


class Strict(BaseModel):
    """Part of a request. Unknown fields are errors, and nothing is converted on a guess."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_crowds(cls, data: object) -> object:
        """Spares building an error for each of a million unknown fields."""
        if isinstance(data, dict) and len(data) > len(cls.model_fields) + MAX_FAULTS:
            raise ValueError(f"The only fields here are {', '.join(cls.model_fields)}.")
        return data


class JobRequest(Strict):
    """Base of every request."""

    label: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z0-9][A-Za-z0-9_.:-]{0,99}$",
        description="A name under which `/v1/latest/{label}` finds the newest succeeded job.",
    )
    ttl: float | None = Field(
        default=None,
        gt=0,
        exclude=True,  # It is the store's business, and no part of the work.
        description="Seconds to keep the job after it ends, if less than the service's default.",
    )


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with a request, at a JSON pointer."""

    pointer: str
    detail: str


@dataclass(frozen=True)
class Choice:
    """An option that settles a doubt, and values to pick from, the likeliest first."""

    option: str
    values: list[str]


class RefusalError(Exception):
    """The request cannot be served as it stands: a 422 from the API, or the job's error later."""

    def __init__(self, *faults: Fault, choices: Sequence[Choice] = ()) -> None:
        super().__init__(faults[0].detail)
        self.faults = faults[:MAX_FAULTS]
        self.choices = choices
