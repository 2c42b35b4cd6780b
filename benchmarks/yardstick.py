"""What every benchmark measures against, and how."""

import csv
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import baseline
from inar_engine.arrays import Ints

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def real_series(name: str) -> Ints:
    """A series from the shared folder. Without it, the benchmark stops and says so."""
    path = DATA / "series" / f"{name}.csv"
    if not path.exists():
        raise SystemExit(
            f"skipped: it needs the real series {name}, which is not beside this clone"
        )
    with path.open(newline="") as file:
        return np.array([int(row["count"]) for row in csv.DictReader(file)])


def seconds(work: Callable[[], object], spend: float = 0.3) -> float:
    """The median time of `work`, repeated for `spend` seconds, after a first run that warms it."""
    times: list[float] = []
    while sum(times[1:]) < spend and sum(times) < 10 * spend:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:] or times)


def baseline_fit_seconds(spend: float = 1.0) -> float:
    """One baseline fit: its `nb-inar` on soap."""
    soap = real_series("soap")
    return seconds(lambda: baseline.fit(soap, "nb-inar"), spend)
