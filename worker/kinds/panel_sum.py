"""`sum_id`: a stage adds the series up, and their sum is then one more series."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from itertools import chain

from inar_engine import Notice
from worker.kinds.base import Fault, Json, RefusalError, Stage
from worker.kinds.panel_series import read_all
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit, quote
from worker.schemas.series import Prepared


def chunk_of(entries: list[Json], sum_id: str | int) -> Json:
    """The chunk that follows those of the request's own series."""
    if any(str(entry["id"]) == str(sum_id) for entry in entries):
        raise RefusalError(Fault("/sum_id", f"One of the series has the id {quote(sum_id)}."))
    return {"first": len(entries), "series": [{"id": sum_id}], "is_sum": True}


def series_of_sum(shared: Json, limits: Limits) -> Prepared:
    """Raises RefusalError, for the sum's own item, if the series could not be added."""
    total = shared["sum"]
    if total["fault"]:
        raise RefusalError(Fault(**total["fault"]))
    if total["series"] is None:
        raise RefusalError(Fault("/sum_id", "None of the series could be read."))
    series = Prepared.from_json(total["series"])
    hold_to_limit(limits, "max_count", series.largest, "The sum's largest count is", "/sum_id")
    if not total["left_out"]:
        return series
    message = f"The sum leaves out {total['left_out']:,} series that could not be read."
    notices = (*series.sample.warnings, Notice("series_failed", message))
    return replace(series, sample=series.sample._replace(warnings=notices))


def _add(shared: Json, terms: Iterable[Prepared | None]) -> Json:
    limits, left_out = Limits(**shared["limits"]), 0

    def readable() -> Iterator[Prepared]:
        nonlocal left_out
        for term in terms:
            if term is None:
                left_out += 1
            else:
                yield term

    remaining = readable()
    total = fault = None
    try:
        if (first := next(remaining, None)) is not None:
            total = Prepared.sum(chain([first], remaining), limits).to_json()
    except RefusalError as refusal:
        fault = asdict(refusal.faults[0])
    return {"series": total, "fault": fault, "left_out": left_out}


def _run(shared: Json, chunk: Json) -> Json:
    return _add(shared, read_all(shared, chunk))


def _reduce(shared: Json, parts: Iterable[Json]) -> Json:
    left_out = 0

    def sums() -> Iterator[Prepared]:
        nonlocal left_out
        for part in parts:
            if part["fault"]:
                raise RefusalError(Fault(**part["fault"]))
            left_out += part["left_out"]
            if part["series"]:
                yield Prepared.from_json(part["series"])

    total = _add(shared, sums())
    return {"sum": total | {"left_out": left_out}}


STAGE = Stage(_run, _reduce)
