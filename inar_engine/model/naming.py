"""A model in a few words."""

from collections.abc import Mapping
from typing import Any


def model_name(model: Mapping[str, Any], *, with_fixed: bool = False) -> str:
    """For a table's cell or a heading, from the fields of a `ModelSpec`."""
    words = [model.get("name") or f"{model.get('thinning')} + {model.get('innovation')}"]
    if list(model.get("lags", [1])) != [1]:
        words.append("lags " + " ".join(map(str, model["lags"])))
    words += [option for option in ("season", "drift", "trend") if model.get(option)]
    if with_fixed:
        words += [f"{name} {value:g}" for name, value in model["fixed"].items()]
    return ", ".join(words)
