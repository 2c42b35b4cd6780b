"""What one service with the default settings holds: many batches, one vast one, one misjudged."""

import json
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

from benchmarks.scaling import batch
from benchmarks.service import fit_times
from tests.stack import AT_ONCE, PROBES, Service, ended, submit

BATCHES, SERIES_A_BATCH, MOST_SERIES, HORIZON = 30, 20_000, 100_000, 28
DAY = 86_400


@contextmanager
def serving(**options) -> Iterator[Service]:
    defaults = {"workers": "", "bulk_nice": ""}  # The tests' own differ from the product's.
    with tempfile.TemporaryDirectory() as folder, Service(folder, **defaults | options) as service:
        yield service


@contextmanager
def peak_of(read: Callable[[], float]) -> Iterator[Callable[[], float]]:
    """Reads five times a second meanwhile, and gives the largest so far."""
    readings, is_over = [read()], threading.Event()

    def watch() -> None:
        while not is_over.wait(0.2):
            with suppress(psutil.Error):
                readings.append(read())

    threading.Thread(target=watch, daemon=True).start()
    yield lambda: max(readings)
    is_over.set()


def post(service: Service, body: bytes) -> str:
    reply = service.client.post("/v1/batches", content=body, headers=AT_ONCE)
    if reply.status_code != 202:
        raise SystemExit(f"a batch was refused: {reply.text}")
    return reply.json()["id"]


def finish(service: Service, job_id: str) -> None:
    job = ended(service.client, job_id, DAY)
    if job["error"] or job["result"]["n_failed"]:
        raise SystemExit(f"a batch did not succeed: {job['error'] or job['result']}")


def report_many_batches() -> None:
    body = json.dumps(batch(SERIES_A_BATCH) | {"model": "p-inar"}).encode()
    with serving() as service:
        store = service.part("store")
        with peak_of(lambda: store.memory_info().rss) as peak:
            for job_id in [post(service, body) for _ in range(BATCHES)]:
                finish(service, job_id)
        with service.redis() as redis:
            kept = redis.info()["used_memory"]
        stored = service.client.get("/v1/usage").json()["stored_bytes"]
    print(
        f"{BATCHES} batches of {SERIES_A_BATCH:,} series, sent at once by one owner: none refused. "
        f"Redis's largest resident set {peak() / 1e6:.0f} MB (target: under 200), "
        f"{kept / 1e6:.1f} MB of data at the end; {stored / 1e6:,.0f} MB stored in all"
    )


def report_size(size: int) -> None:
    body = json.dumps(batch(size) | {"model": "p-inar", "horizon": HORIZON}).encode()
    with serving() as service:
        api, workers = service.part("api"), service.part("bulk")

        def largest(parent: psutil.Process) -> float:
            return max(each.memory_info().rss for each in parent.children(recursive=True))

        with (
            peak_of(lambda: api.memory_info().rss) as of_api,
            peak_of(lambda: largest(api)) as of_parser,
            peak_of(lambda: largest(workers)) as of_worker,
        ):
            started = time.perf_counter()
            job_id = post(service, body)
            accepted = time.perf_counter() - started
            finish(service, job_id)
        address = f"/v1/jobs/{job_id}/tables/forecast"
        reads = [service.client.get(f"{address}?id={n}") for n in range(0, size, size // 20)]
        assert all(len(reply.json()) == HORIZON for reply in reads)
        stored = service.client.get("/v1/usage").json()["stored_bytes"]
    one = statistics.median(reply.elapsed.total_seconds() for reply in reads)
    print(
        f"{size:,} series at horizon {HORIZON}: accepted in {accepted:.1f} s, "
        f"{stored / 1e6:.0f} MB stored, one series read in {one * 1e3:.0f} ms. Largest resident "
        f"sets in MB: API {of_api() / 1e6:.0f}, parser {of_parser() / 1e6:.0f}, "
        f"worker {of_worker() / 1e6:.0f}"
    )


def report_misjudged() -> None:
    slow = batch(2_000) | {"bootstrap": 200}
    with serving(env=PROBES) as service:
        idle, busy = [], []
        for _ in range(5):  # By turns, so that a slow spell of the machine falls on both sides.
            idle += fit_times(service)
            address = f"/v1/jobs/{submit(service.client, 'misjudged', slow)}"
            while service.client.get(address).json()["progress"]["done"] < 4:
                busy += fit_times(service)
            assert service.client.get(address).json()["status"] == "running"
            service.client.delete(address)
            time.sleep(1)
    print(
        "the median small fit beside a job that was estimated 100 times too low: "
        f"{statistics.median(busy) / statistics.median(idle):.2f} times its idle time "
        "(target: under 3)"
    )


def report_refusal() -> None:
    body = json.dumps({"series": [3] * 1_000_001}).encode()
    with serving() as service:
        reply = service.client.post("/v1/fits", content=body)
    assert "max_values" in reply.text
    seconds = reply.elapsed.total_seconds()
    print(f"refusing 1,000,001 values, as the first request: {seconds:.2f} s (target: under 1)")


def main() -> None:
    report_refusal()
    report_misjudged()
    for size in (MOST_SERIES // 10, MOST_SERIES):
        report_size(size)
    report_many_batches()


if __name__ == "__main__":
    main()
