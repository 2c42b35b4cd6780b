"""A job gives the same numbers however it is cut, and in whatever order its chunks run."""

import pytest

from tests.samples import POISSON, B
from worker.kinds import KINDS, planning
from worker.limits import Limits
from worker.schemas.faults import validate
from worker.serialization import decode, encode

PANEL = [{"id": k, "values": [(b * k) % 7 for b in B] if k != 3 else [-1]} for k in range(7)]
BACKTEST = {"model": "nb-inar", "horizon": 2, "windows": 5}


def run(kind, body):
    plan = kind.plan(validate(kind.request, body), Limits())
    shared = decode(encode(plan.shared))
    outputs = [kind.run(shared, decode(encode(chunk))) for chunk in plan.chunks[::-1]][::-1]
    result = kind.merge(shared, (decode(encode(output.part)) for output in outputs))
    return len(outputs), result, [item for output in outputs for item in output.items]


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("fit", {"series": B, "model": "nb-inar", "bootstrap": 14}),
        ("comparison", {"series": B, "models": ["p-inar", "gnb-inar"], "bootstrap": 14}),
        ("batch", {"series": PANEL, "model": "nb-inar", "bootstrap": 3}),
        ("backtest", {"series": B} | BACKTEST),
        ("backtest", {"series": PANEL} | BACKTEST),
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
    few, *whole = run(KINDS[kind], body)
    monkeypatch.setattr(planning, "CHUNK_SECONDS", 1e-9)
    many, *pieces = run(KINDS[kind], body)
    assert few <= 2 < many
    assert pieces == whole
