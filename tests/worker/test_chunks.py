"""A job gives the same numbers however it is cut, and in whatever order its chunks run."""

from functools import partial

import pytest

from tests.samples import POISSON, B
from worker.kinds import KINDS, planning
from worker.kinds.time_slice import run_for
from worker.limits import Limits
from worker.schemas.faults import validate
from worker.serialization import decode, encode

PANEL = [{"id": k, "values": [(b * k) % 7 for b in B] if k != 3 else [-1]} for k in range(7)]
BACKTEST = {"model": "nb-inar", "horizon": 2, "windows": 5}


def run(kind, body, seconds):
    """As workers would, with a time slice of so many seconds, and the last chunk first."""
    plan = kind.plan(validate(kind.request, body), Limits())
    shared = stored(plan.shared)

    def outputs_of(work, chunks):
        outputs = []
        for chunk in chunks[::-1]:
            done, rest = run_for(seconds, partial(work, shared), stored(chunk), kind.span)
            outputs = done + outputs_of(work, rest) + outputs
        return outputs

    for stage in map(kind.stages.get, plan.stages):
        shared |= stored(stage.reduce(shared, map(stored, outputs_of(stage.run, plan.chunks))))
    outputs = outputs_of(kind.run, plan.chunks)
    result = kind.merge(shared, (stored(output.part) for output in outputs))
    return len(plan.chunks), len(outputs), (result, [i for each in outputs for i in each.items])


def stored(value):
    return decode(encode(value))


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("fit", {"series": B, "model": "nb-inar", "bootstrap": 14}),
        ("comparison", {"series": B, "models": ["p-inar", "gnb-inar"], "bootstrap": 14}),
        ("batch", {"series": PANEL, "model": "nb-inar", "bootstrap": 3}),
        ("batch", {"series": PANEL, "model": "p-inar", "sum_id": "all"}),
        ("batch", {"series": PANEL, "pool": True, "sum_id": "all"}),
        ("backtest", {"series": B} | BACKTEST),
        ("backtest", {"series": PANEL} | BACKTEST),
        ("backtest", {"series": PANEL, "pool": True, "windows": 2, "sum_id": "all"}),
        ("simulation", {"model": POISSON, "length": 3, "paths": 2_500}),
        (
            "study",
            {
                "scenarios": [{"model": POISSON, "length": length} for length in (20, 30)],
                "estimators": [{}, {"model": "nb-inar"}, {"method": "cls"}],
                "replications": 17,
            },
        ),
    ],
)
def test_the_cut_changes_no_digit(monkeypatch, kind, body):
    monkeypatch.setattr(planning, "CHUNK_SECONDS", 1e3)
    few, _, whole = run(KINDS[kind], body, 1e3)
    assert few <= 2
    _, pieces, by_the_clock = run(KINDS[kind], body, 0)
    assert pieces > 2
    assert by_the_clock == whole
    monkeypatch.setattr(planning, "CHUNK_SECONDS", 1e-9)
    many, _, by_the_estimate = run(KINDS[kind], body, 1e3)
    assert many > 2
    assert by_the_estimate == whole
