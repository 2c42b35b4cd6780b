"""`pool`: a stage sums up all the series, and each is then fitted given the others."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from inar_engine.data.sample import Sample
from inar_engine.selection import pooling
from worker.kinds.base import Json, Stage
from worker.kinds.panel_series import attempt, is_sum, read_all

COST = 2.2
"""The measured time of a pooled fit, in fits of the series alone."""

Samples = Callable[[Json, Sample], list[Sample]]


def stage(samples: Samples = lambda _, sample: [sample]) -> Stage:
    """The stage that makes the pools.

    Parameters
    ----------
    samples
        Takes `shared` and a series, and gives all that each of its fits may see: one sample in a
        batch, and one for each window in a backtest. There is a pool for each.
    """
    return Stage(partial(_run, samples), _reduce)


def pools(shared: Json, chunk: Json) -> list[pooling.Pool]:
    """What the stage made, or none if this chunk's series are fitted alone, as their sum is."""
    stored = () if is_sum(chunk) else shared.get("pools", ())
    return [pooling.Pool.from_json(each) for each in stored]


def _run(samples: Samples, shared: Json, chunk: Json) -> Json:
    def summarise(sample: Sample) -> list[pooling.Pool]:
        return [pooling.summarise([each]) for each in samples(shared, sample)]

    def of_each_series() -> Iterator[list[pooling.Pool]]:
        for series in filter(None, read_all(shared, chunk)):
            own = attempt(partial(summarise, series.sample), chunk["first"])
            if isinstance(own, list):  # Otherwise it will fail in its own item.
                yield own

    return _merged(of_each_series())


def _reduce(shared: Json, parts: Iterable[Json]) -> Json:
    found = (part["pools"] for part in parts if part["pools"])
    return _merged([pooling.Pool.from_json(each) for each in stored] for stored in found)


def _merged(terms: Iterable[list[pooling.Pool]]) -> Json:
    total: list[pooling.Pool] = []
    for term in terms:
        total = [pooling.merge(pair) for pair in zip(total, term, strict=True)] if total else term
    return {"pools": [pool.to_json() for pool in total]}
