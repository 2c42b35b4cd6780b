"""The whole service on loopback: the time of one fit, its memory at rest, and its start."""

import json
import statistics
import tempfile
import time
from contextlib import closing
from http.client import HTTPConnection

import numpy as np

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
    for name, seconds, target in (("median", median, 0.2), ("99th percentile", slow, 0.5)):
        print(
            f"an HTTP fit of soap, {name}: {seconds * 1e3:.1f} ms, "
            f"{seconds / unit:.2f} of a baseline fit (target: at most {target})"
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


def report_start(service: Service, since: float, which: str, target: str) -> None:
    seconds = time.perf_counter() - since
    said = ", saying that it is compiling" if "compiling" in service.output else ""
    print(f"{which} start to ready: {seconds:.1f} s{said} (target: about {target})")
    time.sleep(2)
    size = sum(process.memory_full_info().pss for process in service.processes())
    print(f"  then idle, with two bulk workers: {size / 1e6:.0f} MB PSS (target: under 1,000)")


def main() -> None:
    with tempfile.TemporaryDirectory() as directory:
        # An empty setting is the product's default, where the tests' own differs.
        settings = {"cache_dir": f"{directory}/kernels", "bulk_nice": ""}
        for which, target in (("first", "a minute"), ("a later", "5 s")):
            started = time.perf_counter()
            with Service(directory, workers=2, **settings) as service:
                report_start(service, started, which, target)
        with Service(directory, workers="", **settings) as service:
            report_fits(service)


if __name__ == "__main__":
    main()
