"""A model as a caller names it."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

from inar_engine.errors import InputError

AUTO = "auto"
Structure = Literal["additive", "mixture"]


@dataclass(frozen=True)
class ModelSpec:
    """A model as a caller names it. None means "not said".

    Parameters
    ----------
    name
        Such as "nb-inar", "dynamic" or "auto". `describe` lists them.
    thinning, innovation
        A pair that stands instead of a name.
    fixed
        Parameters to hold at given values.
    lags, structure
        The earlier values that have survivors, and whether those add up or one lag is drawn.
    components
        Of a margin that is a finite mixture.
    season
        A period in steps, several periods, or () for none.
    drift, trend
        Whether the level follows the counts, and whether it has a slope.
    terms
        Further terms of an INAR model's mean, by name, such as "month_length".
    state, season_start
        From a `fitted_model`: the last filtered state, and the time at which waves have phase 0.
    """

    name: str | None = None
    thinning: str | None = None
    innovation: str | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    lags: tuple[int, ...] | None = None
    structure: Structure | None = None
    components: int | None = None
    season: float | tuple[float, ...] | None = None
    drift: bool | None = None
    trend: bool | None = None
    terms: tuple[str, ...] | None = None
    state: Mapping[str, Any] | None = None
    season_start: str | None = None

    @classmethod
    def parse(cls, model: "ModelLike") -> "ModelSpec":
        """Read a model as a caller gives it.

        Parameters
        ----------
        model
            A name, a mapping of this class's fields, or a spec. With no name or pair it is "auto".

        Raises
        ------
        InputError
            If an option is unknown or malformed.
        """
        if isinstance(model, str):
            return cls(model)
        if isinstance(model, ModelSpec):
            model = model.to_dict()
        if not isinstance(model, Mapping):
            raise InputError("a model is a name or a mapping of options", "model")
        given = {key: value for key, value in model.items() if value is not None}
        for key in sorted(given.keys() - _OPTIONS):
            raise InputError(f"a model's options are {', '.join(_OPTIONS)}", "model", key)
        if "lags" in given:
            given["lags"] = _lags(given["lags"])
        given |= {key: tuple(value) for key, value in given.items() if isinstance(value, list)}
        given["fixed"] = {name: _number(name, v) for name, v in given.get("fixed", {}).items()}
        if not given.keys() & {"name", "thinning", "innovation"}:
            given["name"] = AUTO
        return cls(**given)

    def to_dict(self) -> dict[str, Any]:
        """What was said, as JSON that `parse` reads back."""
        said = {name: getattr(self, name) for name in _OPTIONS}
        said["fixed"] = dict(self.fixed) or None
        return {k: list(v) if isinstance(v, tuple) else v for k, v in said.items() if v is not None}

    def __hash__(self) -> int:
        return hash((self.name, self.thinning, self.innovation, self.lags, *self.fixed.values()))


ModelLike: TypeAlias = str | Mapping[str, Any] | ModelSpec
_OPTIONS = tuple(option.name for option in fields(ModelSpec))


def _lags(lags: Any) -> tuple[int, ...]:
    listed = list(lags) if hasattr(lags, "__iter__") else []
    whole = all(isinstance(lag, numbers.Integral) and int(lag) > 0 for lag in listed)
    if not listed or not whole or len(set(listed)) < len(listed):
        message = "lags are a list of distinct positive whole numbers, such as [1, 7]"
        raise InputError(message, "model", "lags")
    return tuple(sorted(map(int, listed)))


def _number(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not abs(float(value)) < float("inf"):
        raise InputError(f"{name} must be a finite number", "model", "fixed", name)
    return float(value)
