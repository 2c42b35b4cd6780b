"""Fits with standard errors beside the baseline's, and every model of order 1 on soap."""

import functools
import statistics

import inar_engine
from benchmarks import baseline
from benchmarks.yardstick import baseline_fit_seconds, real_series, seconds
from inar_engine.arrays import Ints
from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.catalogue.empirical import NONPARAMETRIC
from inar_engine.spec import ModelLike

ORDINARY = ("soap", "downloads", "cuts", "campylobacter", "syphilis", "ecoli")
LARGE_COUNTS = ("influenza", "driver_casualties")
TARGET, CATALOGUE_TARGET = 200, 10


def fit_seconds(series: Ints, model: ModelLike, spend: float = 0.3) -> float:
    return seconds(lambda: inar_engine.fit(series, model).std_errors, spend)


def _ratio(name: str, model: str) -> float:
    series = real_series(name)
    theirs = seconds(functools.partial(baseline.fit, series, model))
    ours = fit_seconds(series, model)
    print(f"  {name:18}{model:9}{ours * 1e3:8.3f} ms{theirs * 1e3:10,.0f} ms{theirs / ours:8,.0f}x")
    return theirs / ours


def _slowest_models() -> None:
    soap, unit = real_series("soap"), baseline_fit_seconds()
    models: dict[str, ModelLike] = {name: name for name in NAMED}
    for thinning in THINNINGS:
        for innovation in INNOVATIONS.keys() - {NONPARAMETRIC}:
            models[f"{thinning} + {innovation}"] = {"thinning": thinning, "innovation": innovation}
    times = {label: fit_seconds(soap, model, 0.05) for label, model in models.items()}
    print(f"The slowest of {len(times)} models on soap (target: {CATALOGUE_TARGET}x the baseline)")
    for label in sorted(times, key=times.__getitem__, reverse=True)[:3]:
        print(f"  {label:52}{times[label] * 1e3:6.2f} ms{unit / times[label]:6.1f}x")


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
