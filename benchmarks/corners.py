"""Work beyond the stationary fit, beside release 1 and R's hhh4, in processor time."""

import json
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import inar_engine
from benchmarks import release
from benchmarks.yardstick import real_series

WORKLOADS = {
    "hours": "auto on three years of hours",
    "large_days": "auto on three years of days near 3,000",
    "long_totals": "auto with totals over 365 steps",
    "regression": "nb-inar with a season and five covariates, two years of days near 12",
    "large_regression": "the same with two seasons, three years of days near 100",
    "bootstrap": "200 bootstrap replicates of the first of those",
    "lags": "seven lags with negative binomial arrivals, two years of days near 12",
}
ROUNDS = 3
EPIDEMICS = ("influenza", "ecoli")
HHH4 = """
suppressMessages(library(surveillance))
series <- sts(scan("stdin", quiet = TRUE), frequency = 52)
control <- list(ar = list(f = ~1), end = list(f = addSeason2formula(~1, S = 3, period = 52)),
                family = "NegBin1")
times <- replicate(7, sum(system.time(for (k in 1:5) hhh4(series, control))[1:2]) / 5)
cat(min(times))
"""


def _against_release() -> None:
    script = Path(__file__).with_name("workloads.py")
    for name, label in WORKLOADS.items():
        # By turns, and the least of each, so that a slow spell of the machine decides nothing.
        both = release.CHECKOUT, release.source()
        rounds = [[release.run(each, script, name)[name] for each in both] for _ in range(ROUNDS)]
        (ours, result), (theirs, old) = map(min, zip(*rounds, strict=True))
        times = f"{ours * 1e3:9,.1f} ms{theirs * 1e3:10,.0f} ms{theirs / ours:6.1f}x"
        print(f"  {label:72}{times}  results {result:.6g}, {old:.6g}", flush=True)


def _least_seconds(series: object, model: object) -> float:
    times = []
    for _ in range(15):
        started = time.process_time()
        inar_engine.fit(series, model, periods=52).estimates()
        times.append(time.process_time() - started)
    return min(times)


def _against_hhh4() -> None:
    if not shutil.which("Rscript"):
        print("skipped hhh4: it needs R with the package surveillance")
        return
    for model in {"name": "nb-inar", "season": 52}, "auto":
        ratios = []
        for name in EPIDEMICS:
            series = real_series(name)
            counts = " ".join(map(str, series))
            printed = subprocess.check_output(["Rscript", "-e", HHH4], input=counts, text=True)
            ours, theirs = _least_seconds(series, model), json.loads(printed)
            ratios.append(theirs / ours)
            print(f"  {name:12}{ours * 1e3:7.1f} ms{theirs * 1e3:7.1f} ms{theirs / ours:6.1f}x")
        print(f"{model}: {statistics.geometric_mean(ratios):.1f} times as fast as hhh4")


def _first_forecasts() -> None:
    """By the clock, since several processes compile."""
    for label, series in ("24 values", list(range(12)) * 2), ("soap", real_series("soap").tolist()):
        code, times = f"import inar_engine; inar_engine.fit({series}).forecast(8); print(0)", []
        for packages in release.CHECKOUT, release.source():
            with tempfile.TemporaryDirectory() as cache:
                started = time.perf_counter()
                release.run(packages, "-c", code, INAR_CACHE_DIR=cache)
                times.append(time.perf_counter() - started)
        ours, theirs = times
        label = f"from an empty cache to the library's first default forecast, of {label}"
        print(f"  {label:72}{ours:10.1f} s{theirs:11.1f} s{theirs / ours:6.1f}x", flush=True)


if __name__ == "__main__":
    inar_engine.warm_up()
    _against_hhh4()
    print(f"This checkout, then commit {release.RELEASE_1}")
    _against_release()
    _first_forecasts()
