"""The whole service on loopback: the time of one fit, its memory at rest, and its start."""

import json
import statistics
import tempfile
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks import release
from benchmarks.yardstick import baseline_fit_seconds, real_series
from tests.stack import Service, submit, until

ROUNDS, REQUESTS = 20, 50
MODEL = {"name": "nb-inar", "fixed": {"rho": 0.5, "mean": 20, "dispersion": 4}}
ENDLESS_STUDY = {"scenarios": [{"model": MODEL, "length": 200}], "replications": 2_000_000}


def fit_times(service: Service) -> list[float]:
    """From the first byte sent to the last received, one request at a time on one connection."""
    request = {"series": real_series("soap").tolist(), "model": "nb-inar", "horizon": 8}
    body, times = json.dumps(request).encode(), []
    with closing(HTTPConnection(service.url.removeprefix("http://"))) as connection:
        for _ in range(5 + REQUESTS):
            started = time.perf_counter()
            connection.request("POST", "/v1/fits", body, {"Content-Type": "application/json"})
            reply = connection.getresponse().read()
            times.append(time.perf_counter() - started)
            result = json.loads(reply)["result"]
            assert len(result["forecast"]) == 8
            assert result["diagnostics"]
    return times[5:]


def report_fits(service: Service) -> None:
    # By turns, so that a slow spell of the machine falls on both sides.
    rounds = [(fit_times(service), baseline_fit_seconds(0.2)) for _ in range(ROUNDS)]
    unit = statistics.median(unit for _, unit in rounds)
    median, slow = np.quantile([times for times, _ in rounds], [0.5, 0.99])
    print(f"a baseline fit: {unit * 1e3:.1f} ms")
    for name, seconds, target in (("median", median, 0.125), ("99th percentile", slow, 0.5)):
        print(
            f"an HTTP fit of soap, {name}: {seconds * 1e3:.1f} ms, "
            f"{seconds / unit:.3f} of a baseline fit (target: at most {target})"
        )

    study = f"/v1/jobs/{submit(service.client, 'studies', ENDLESS_STUDY)}"
    until(lambda: service.client.get(study).json()["progress"]["done"])
    busy = np.median([fit_times(service) for _ in range(ROUNDS)])
    assert service.client.get(study).json()["status"] == "running"
    service.client.delete(study)
    print(
        f"the same while a study fills every core: {busy * 1e3:.1f} ms, "
        f"{busy / median:.2f} times the idle median (target: under 3)"
    )


def first_forecast_seconds(
    directory: str, packages: Path, whose: str, n: int | None = None
) -> float:
    """From the command to a default fit of soap's first n values, with the cache of `directory`."""
    env = {name: release.environment(packages)[name] for name in ("PYTHONPATH", "PYTHONSAFEPATH")}
    request = {"series": real_series("soap")[:n].tolist(), "horizon": 8}
    started = time.perf_counter()
    with Service(directory, env=env, warm=False, cache_dir=f"{directory}/kernels") as service:
        reply = service.client.post("/v1/fits", json=request, headers={"Prefer": "wait=60"})
        assert len(reply.json()["result"]["forecast"]) == 8
        seconds = time.perf_counter() - started
        if packages == release.CHECKOUT and "compiling" in service.output:
            service.wait_for("every kernel is compiled")
        whole = time.perf_counter() - started
        time.sleep(2)
        size = sum(process.memory_full_info().pss for process in service.processes())
    print(
        f"{whose}: a default forecast after {seconds:.1f} s, all compiled after {whole:.1f} s; "
        f"then idle, with two bulk workers, {size / 1e6:.0f} MB PSS"
    )
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        before = first_forecast_seconds(theirs, release.source(), "release 1, first start")
        with tempfile.TemporaryDirectory() as empty:
            short = first_forecast_seconds(empty, release.CHECKOUT, "first start, 24 values", 24)
        first = first_forecast_seconds(ours, release.CHECKOUT, "first start")
        print(
            f"the first forecast takes {first / before:.2f} of release 1's, and of 24 values "
            f"{short / before:.2f} (target: a third)"
        )
        first_forecast_seconds(ours, release.CHECKOUT, "a later start")
        # An empty setting is the product's default, where the tests' own differs.
        with Service(ours, workers="", bulk_nice="", cache_dir=f"{ours}/kernels") as service:
            report_fits(service)


if __name__ == "__main__":
    main()
