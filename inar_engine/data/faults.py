"""How a series is refused: each fault at its place, and the options that would settle it."""

import json
from collections.abc import Mapping, Sequence

from inar_engine.errors import InputError

MAX_FAULTS = 20


class SeriesError(InputError):
    """An InputError that may have several causes, of which it shows the first.

    Attributes
    ----------
    faults
        An InputError for each cause. A path begins with a field of the series, or with "series"
        for its values.
    choices
        Options that would settle the doubt, each with values to pick from, the likeliest first.
    """

    def __init__(self, *faults: InputError, choices: Mapping[str, Sequence[str]] = {}) -> None:
        super().__init__(str(faults[0]), *faults[0].path)
        self.faults = faults[:MAX_FAULTS]
        self.choices = choices


def quote(value: object) -> str:
    """A caller's value as it may stand in a message: in JSON's spelling, and short."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number of this size"
    shown = value if isinstance(value, int | float | None) else str(value)[:40]
    return json.dumps(shown, ensure_ascii=False).encode(errors="replace").decode()
