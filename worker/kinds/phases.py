"""Keeps a fixed season on the calendar when a dated series starts at another time."""

from inar_engine.model.phase import shifted
from worker.schemas.base import Fault, Json, RefusalError
from worker.schemas.frequency import Frequency
from worker.schemas.grid import place
from worker.schemas.series import Prepared


def in_phase(model: Json, season_start: object, series: Prepared, at: str = "/model") -> Json:
    """The engine's model, whose waves start at the series' first slot. Raises its InputError."""
    times = None if season_start is None else series.times(0, 1)
    if times is None or times[0] == season_start:
        return model
    try:
        found = place([season_start, times[0]], Frequency.parse(str(series.frequency)), at)
    except RefusalError:
        message = (
            f"It must be written like the series' first time, {times[0]}, and lie a whole number "
            f"of {series.frequency} steps from it."
        )
        raise RefusalError(Fault(f"{at}/season_start", message)) from None
    steps = int(found.slots[1])
    return shifted(model, steps if found.order[0] == 0 else -steps).to_dict()


def dated(model: Json, series: Prepared) -> Json:
    """A result's model, with the time that its fixed waves start from."""
    has_waves = any(name.startswith("season_") for name in model.get("fixed", ()))
    times = series.times(0, 1) if has_waves else None
    return model | {"season_start": times[0]} if times else model
