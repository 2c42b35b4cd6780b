"""Mixed jobs from 32 clients on loopback, while a worker is killed every 30 seconds.

`python -m benchmarks.load [SECONDS]` fails if a job is lost or altered, or any reply is a 5xx.
"""

import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle

import httpx
import psutil

from tests.samples import POISSON, B
from tests.stack import AT_ONCE, Service, kill_all
from worker.kinds import KINDS

CLIENTS = 32
KILL_SECONDS = 30
PATIENCE_SECONDS = 600
JOBS = [
    *((kind.route, kind.example) for kind in KINDS.values()),
    *(("fits", {"series": B * n, "model": "nb-inar", "horizon": 8}) for n in range(1, 13)),
    ("batches", {"series": [{"id": n, "values": B} for n in range(400)], "model": "p-inar"}),
    ("studies", {"scenarios": [{"model": POISSON, "length": 100}], "replications": 2_000}),
]


def outcome(client: httpx.Client, route: str, body: dict, headers: dict) -> object:
    """The job's result and first items. Raises on any error reply, and on a job that never ends."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    job = client.post(f"/v1/{route}", json=body, headers=headers).raise_for_status().json()
    address = f"/v1/jobs/{job['id']}"
    while job["status"] in ("queued", "running"):
        if time.monotonic() > deadline:
            raise TimeoutError(address)
        job = client.get(address, headers={"Prefer": "wait=10"}).raise_for_status().json()
    if job["status"] != "succeeded":
        return job["error"]
    return job["result"], client.get(f"{address}/items?limit=5").raise_for_status().json()


def keep_asking(url: str, expected: list, stop_at: float, seed: int) -> tuple[Counter, float]:
    """How this client's jobs came out, and the longest that one took."""
    tally, choices, longest = Counter(), random.Random(seed), 0.0
    with httpx.Client(base_url=url, timeout=PATIENCE_SECONDS, trust_env=False) as client:
        while (started := time.monotonic()) < stop_at:
            index = choices.randrange(len(JOBS))
            try:
                found = outcome(client, *JOBS[index], choices.choice([{}, AT_ONCE]))
                tally["as if undisturbed" if found == expected[index] else "failed or altered"] += 1
            except httpx.HTTPStatusError as error:
                tally[f"answered {error.response.status_code}"] += 1
            except httpx.TransportError:
                tally["unanswered"] += 1
            except TimeoutError:
                tally["never ended"] += 1
            longest = max(longest, time.monotonic() - started)
    return tally, longest


def memory(service: Service) -> int:
    size = 0
    for process in service.processes():
        with suppress(psutil.NoSuchProcess):
            size += process.memory_full_info().pss
    return size


def disturb(service: Service, stop_at: float) -> tuple[int, list[int]]:
    """Kill in turn a bulk process, each Celery worker, and both. Gives the kills and the memory."""
    victims = cycle(
        [
            lambda: service.part("bulk").children()[:1],
            lambda: [service.part("short")],
            lambda: [service.part("bulk")],
            lambda: [service.part("workers")],
        ]
    )
    kills, sizes, started = 0, [], time.monotonic()
    while (now := time.monotonic()) < stop_at:
        sizes.append(memory(service))
        if now - started > (kills + 0.5) * KILL_SECONDS:
            kill_all(next(victims)())
            kills += 1
        time.sleep(1)
    return kills, sizes


def main(seconds: float = 300) -> None:
    # Results expire soon, so that what the store rightly keeps does not hide a leak.
    with (
        tempfile.TemporaryDirectory() as directory,
        Service(directory, result_ttl=20, bulk_nice="") as service,
        ThreadPoolExecutor(CLIENTS) as clients,
    ):
        expected = [outcome(service.client, *job, {}) for job in JOBS]
        assert all(isinstance(each, tuple) for each in expected), expected
        stop_at = time.monotonic() + seconds
        asking = [
            clients.submit(keep_asking, service.url, expected, stop_at, seed)
            for seed in range(CLIENTS)
        ]
        kills, sizes = disturb(service, stop_at)
        tallies, waits = zip(*(each.result() for each in asking), strict=True)
        tally = sum(tallies, Counter())
        retried = len(service.events("lease lapsed"))

    print(
        f"{tally.total():,} jobs from {CLIENTS} clients in {seconds:.0f} s, with {kills} kills "
        f"that cut {retried} chunks short: "
        + ", ".join(f"{n:,} {what}" for what, n in tally.items())
    )
    print(f"the longest that a job took: {max(waits):.1f} s")
    fifth = len(sizes) // 5
    levels = [statistics.median(sizes[k * fifth : (k + 1) * fifth]) / 1e6 for k in range(5)]
    print(
        f"memory by fifths of the run: {', '.join(f'{level:.0f}' for level in levels)} MB PSS; "
        f"the last is {levels[4] / levels[1]:.2f} times the second (target: flat)"
    )
    if set(tally) != {"as if undisturbed"}:
        raise SystemExit("not every job ended as if undisturbed")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
