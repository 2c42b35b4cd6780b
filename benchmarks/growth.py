"""How a fit's time and memory grow at ten times the length, and at ten times the counts."""

import itertools
import tracemalloc

import inar_engine
from benchmarks.speed import fit_seconds
from inar_engine.arrays import Ints
from inar_engine.model.spec import ModelLike

LENGTHS, MEANS = (100, 1_000, 10_000, 100_000, 1_000_000), (9, 90, 900, 9_000, 90_000, 900_000)
BIRTH_DEATH = {"thinning": "birth_death", "innovation": "poisson"}
TWO_LAGS = {"name": "p-inar", "lags": [1, 2]}


def _drawn(length: int, mean: float) -> Ints:
    truth = {"name": "nb-inar", "fixed": {"rho": 0.5, "mean": mean, "dispersion": 2}}
    path: Ints = inar_engine.process(truth).simulate(length)[0]
    return path


def _peak_bytes(series: Ints, model: ModelLike) -> int:
    tracemalloc.start()
    inar_engine.fit(series, model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _report(label: str, model: ModelLike, ladder: list[Ints]) -> None:
    # In rounds, so that a slow spell of the machine does not fall on one rung alone.
    rounds = [[fit_seconds(series, model, 0.05) for series in ladder] for _ in range(3)]
    times = list(map(min, *rounds))
    sizes = [_peak_bytes(series, model) for series in ladder]
    time, memory = (
        " ".join(f"{b / a:5.1f}" for a, b in itertools.pairwise(row)) for row in (times, sizes)
    )
    print(f"  {label:12} time {time}, to {times[-1]:.3f} s; memory {memory}, to {sizes[-1]:,} B")


def main() -> None:
    inar_engine.warm_up()
    models = {
        "p-inar": "p-inar",
        "nb-inar": "nb-inar",
        "birth-death": BIRTH_DEATH,
        "two lags": TWO_LAGS,
    }
    print(f"Growth at each tenfold length from {LENGTHS[0]} to {LENGTHS[-1]:,} (target: 10)")
    ladder = [_drawn(length, MEANS[0]) for length in LENGTHS]
    for label, model in models.items():
        _report(label, model, ladder)
    print(f"Growth at each tenfold mean from {MEANS[0]} to {MEANS[-1]:,}, with 200 values")
    ladder = [_drawn(200, mean) for mean in MEANS]
    for label, model in models.items():
        _report(label, model, ladder if isinstance(model, str) else ladder[:4])


if __name__ == "__main__":
    main()
