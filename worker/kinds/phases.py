"""Keeps a fixed season on the calendar when a dated series starts at another time."""

from inar_engine.errors import InputError
from inar_engine.model.phase import shifted
from worker.schemas.base import Fault, Json, RefusalError
from worker.schemas.series import Prepared


def in_phase(model: Json, season_start: object, series: Prepared, at: str = "/model") -> Json:
    """The engine's model, whose waves start at the series' first slot. Raises its InputError."""
    times = None if season_start is None else series.times(0, 1)
    if times is None or times[0] == season_start:
        return model
    try:
        steps = -series.calendar.slot_of(season_start) if series.calendar else 0
    except InputError:
        message = (
            f"It must be written like the series' first time, {times[0]}, and lie a whole number "
            f"of {series.frequency} steps from it."
        )
        raise RefusalError(Fault(f"{at}/season_start", message)) from None
    return shifted(model, steps).to_dict()


def dated(model: Json, series: Prepared) -> Json:
    """A result's model, with the time that its fixed waves start from."""
    has_waves = any(name.startswith("season_") for name in model.get("fixed", ()))
    times = series.times(0, 1) if has_waves else None
    return model | {"season_start": times[0]} if times else model
