"""Jobs of store format 1 keep a model's `season_start` beside the model."""

from worker.schemas.base import Json


def in_phase(model: Json, season_start: object, *_: object) -> Json:
    return model if season_start is None else model | {"season_start": season_start}
