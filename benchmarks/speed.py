"""Fits with standard errors beside the baseline's, and every model of order 1 on soap."""

import functools
import statistics

import inar_engine
from benchmarks import baseline
from benchmarks.yardstick import baseline_fit_seconds, real_series, seconds
from inar_engine.arrays import Ints
from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.catalogue.empirical import NONPARAMETRIC
from inar_engine.model.spec import ModelLike

ORDINARY = ("soap", "downloads", "cuts", "campylobacter", "syphilis", "ecoli")
LARGE_COUNTS = ("influenza", "driver_casualties")
TARGET, CATALOGUE_TARGET = 400, 10


def fit_seconds(series: Ints, model: ModelLike, spend: float = 0.3) -> float:
    return seconds(lambda: inar_engine.fit(series, model).std_errors, spend)


def _by_turns(series: Ints, model: ModelLike, theirs: str, rounds: int) -> tuple[float, float]:
    """Our time and the baseline's in the median round, so that a slow spell falls on both."""
    work = functools.partial(baseline.fit, series, theirs)
    pairs = [(fit_seconds(series, model, 0.05), seconds(work, 0.05)) for _ in range(rounds)]
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[rounds // 2]


def _ratio(name: str, model: str) -> float:
    ours, theirs = _by_turns(real_series(name), model, model, 7 if name in ORDINARY else 1)
    print(f"  {name:18}{model:9}{ours * 1e3:8.3f} ms{theirs * 1e3:10,.0f} ms{theirs / ours:8,.0f}x")
    return theirs / ours


def _slowest_models() -> None:
    soap = real_series("soap")
    models: dict[str, ModelLike] = {name: name for name in NAMED}
    for thinning in THINNINGS:
        for innovation in INNOVATIONS.keys() - {NONPARAMETRIC}:
            models[f"{thinning} + {innovation}"] = {"thinning": thinning, "innovation": innovation}
    rough = sorted(models, key=lambda label: fit_seconds(soap, models[label], 0.05))
    pairs = {label: _by_turns(soap, models[label], "nb-inar", 7) for label in rough[-10:]}
    ratios = {label: theirs / ours for label, (ours, theirs) in pairs.items()}
    print(f"The slowest of {len(models)} models on soap (target: {CATALOGUE_TARGET}x the baseline)")
    for label in sorted(ratios, key=ratios.__getitem__)[:3]:
        print(f"  {label:52}{pairs[label][0] * 1e3:6.2f} ms{ratios[label]:6.1f}x")


def main() -> None:
    inar_engine.warm_up()
    print(f"A baseline fit takes {baseline_fit_seconds() * 1e3:.1f} ms")
    for names in ORDINARY, LARGE_COUNTS:
        ratios = [_ratio(name, model) for name in names for model in ("p-inar", "nb-inar")]
        mean = statistics.geometric_mean(ratios)
        print(f"Geometric mean: {mean:,.0f} times the baseline (target: {TARGET})")
    _slowest_models()


if __name__ == "__main__":
    main()
