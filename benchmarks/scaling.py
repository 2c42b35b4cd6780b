"""Twice the workers on a study, ten times the series in a batch, and what each asks of Redis."""

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

import numpy as np
import psutil

import inar_engine
from tests.stack import AT_ONCE, Service
from worker.kinds import KINDS
from worker.limits import Limits

MODEL = {"name": "nb-inar", "fixed": {"rho": 0.5, "mean": 20, "dispersion": 4}}
STUDY = {"scenarios": [{"model": MODEL, "length": 200}], "replications": 40_000}
SERIES = 100_000


@dataclass
class Run:
    seconds: float
    processor_seconds: float
    """Of every process of the service."""
    worker_bytes: int
    """The largest resident set of a bulk process."""
    chunks: int


@contextmanager
def serving(workers: int) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as directory, Service(directory, workers=workers) as service:
        yield service


def processor_seconds(service: Service) -> float:
    return sum(sum(process.cpu_times()[:4]) for process in service.processes())


def run(service: Service, route: str, request: dict) -> Run:
    body, largest = json.dumps(request).encode(), 0
    workers = service.part("bulk")
    started, spent = time.perf_counter(), processor_seconds(service)
    reply = service.client.post(f"/v1/{route}", content=body, headers=AT_ONCE)
    job = reply.raise_for_status().json()
    while job["status"] in ("queued", "running"):
        job = service.client.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=1"}).json()
        with suppress(psutil.NoSuchProcess):
            largest = max(largest, *(each.memory_info().rss for each in workers.children()))
    seconds = time.perf_counter() - started
    if job["status"] != "succeeded" or job["result"].get("n_failed"):
        raise SystemExit(f"the job did not succeed: {job['error'] or job['result']}")
    return Run(seconds, processor_seconds(service) - spent, largest, job["progress"]["total"])


@contextmanager
def redis_bill(service: Service, what: str) -> Iterator[Callable[[Run], None]]:
    """Prints what the runs that are handed in asked of Redis, for each chunk."""
    runs: list[Run] = []
    with service.redis() as redis:
        before = redis.info()
        yield runs.append
        after = redis.info()
    chunks = sum(each.chunks for each in runs)

    def each(*names: str) -> float:
        return sum(after[name] - before[name] for name in names) / chunks

    busy = each("used_cpu_sys", "used_cpu_user")
    whole = sum(run.processor_seconds for run in runs) / chunks
    print(
        f"  Redis, for each chunk of {what}: {each('total_commands_processed'):.0f} commands, "
        f"{each('total_net_input_bytes') / 1e3:,.1f} kB in, "
        f"{each('total_net_output_bytes') / 1e3:,.1f} kB out, "
        f"{each('used_memory') / 1e3:,.1f} kB kept, {busy * 1e3:.2f} ms of processor, "
        f"1 part in {whole / busy:,.0f} of the service's"
    )


def bare_seconds(processes: int) -> float:
    """A third of the study's chunks with no service: what this machine's second core is worth."""
    kind = KINDS["study"]
    plan = kind.plan(kind.request.model_validate(STUDY), Limits())
    chunks = plan.chunks[: 2 * max(len(plan.chunks) // 6, 1)]
    with ProcessPoolExecutor(processes, get_context("fork")) as pool:
        started = time.perf_counter()
        list(pool.map(partial(kind.run, plan.shared), chunks))
        return time.perf_counter() - started


def report_study() -> None:
    runs = []
    for workers in (1, 2):
        with serving(workers) as service, redis_bill(service, f"a study on {workers}") as bill:
            runs.append(run(service, "studies", STUDY))
            bill(runs[-1])
    one, two = (each.seconds for each in runs)
    inar_engine.warm_up()
    print(
        f"a study on one worker: {one:.1f} s; on two: {two:.1f} s, {one / two:.2f} times as fast "
        f"(target: at least 1.8; two bare processes: {bare_seconds(1) / bare_seconds(2):.2f})"
    )


def batch(size: int) -> dict:
    """Simulated Poisson INAR(1) series of 50 values."""
    random = np.random.default_rng(0)
    means = random.uniform(1, 10, size)
    counts = [random.poisson(means)]
    for _ in range(49):
        counts.append(random.binomial(counts[-1], 0.4) + random.poisson(0.6 * means))
    rows = enumerate(np.transpose(counts).tolist())
    return {"series": [{"id": id_, "values": values} for id_, values in rows], "model": "nb-inar"}


def report_batch() -> None:
    runs = []
    for size in (SERIES // 10, SERIES):
        with serving(2) as service, redis_bill(service, f"a batch of {size:,}") as bill:
            runs.append(each := run(service, "batches", batch(size)))
            bill(each)
            print(
                f"a batch of {size:,} series in {each.chunks} chunks: {each.seconds:.1f} s, "
                f"the largest worker {each.worker_bytes / 1e6:.0f} MB"
            )
    small, large = runs
    print(
        f"ten times the series: {large.seconds / small.seconds:.1f} times the time and "
        f"{large.processor_seconds / small.processor_seconds:.1f} times the processor time "
        f"(target: at most 12), {large.worker_bytes / small.worker_bytes:.2f} times a worker's "
        "memory (target: flat)"
    )


def report_fits() -> None:
    request = {"series": batch(1)["series"][0]["values"], "model": "nb-inar", "horizon": 8}
    with serving(2) as service, redis_bill(service, "single fits, one chunk a job") as bill:
        started, spent = time.perf_counter(), processor_seconds(service)
        for _ in range(300):
            service.client.post("/v1/fits", json=request).raise_for_status()
        bill(Run(time.perf_counter() - started, processor_seconds(service) - spent, 0, 300))


def main() -> None:
    report_study()
    report_batch()
    report_fits()


if __name__ == "__main__":
    main()
