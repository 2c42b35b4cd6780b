"""Prometheus metrics: requests as this process saw them, and jobs as the store counts them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from http import HTTPMethod

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Metric,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from worker.kinds import KINDS
from worker.store.records import Stats
from worker.store.server import Server

_OUTCOMES = ("succeeded", "failed", "cancelled")

disable_created_metrics()
_registry = CollectorRegistry()
_requests = Counter(
    "inar_requests", "HTTP requests", ["method", "route", "status"], registry=_registry
)
_latency = Histogram(
    "inar_request_seconds", "Time to answer, waiting included", ["route"], registry=_registry
)
_store_up = Gauge("inar_store_up", "Whether Redis answers", registry=_registry)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    _requests.labels(method if method in HTTPMethod.__members__ else "other", route, status).inc()
    _latency.labels(route).observe(seconds)


@dataclass(frozen=True, eq=False)
class StoreMetrics(Collector):
    """What the store says of itself. It is the same at every API process."""

    stats: Stats
    server: Server
    owner_names: Mapping[str, str]

    def collect(self) -> Iterator[Metric]:
        stats, server = self.stats, self.server
        if server.used_bytes is not None:
            yield GaugeMetricFamily("inar_store_bytes", "Memory that Redis uses", server.used_bytes)
        if server.is_durable is not None:
            meaning = "Whether Redis keeps an append-only file"
            yield GaugeMetricFamily("inar_store_durable", meaning, server.is_durable)
        yield GaugeMetricFamily("inar_active_jobs", "Jobs queued or running", stats.active_jobs)
        retries = stats.counters.get("retries", 0)
        yield CounterMetricFamily("inar_retries", "Chunks that were tried again", retries)
        for name, field, meaning in (
            ("inar_queue_depth", "waiting", "Chunks that wait"),
            ("inar_queue_age_seconds", "age", "The longest wait of a job for its turn"),
            ("inar_workers", "processes", "Live worker processes"),
        ):
            gauge = GaugeMetricFamily(name, meaning, labels=["queue"])
            for queue, state in stats.queues.items():
                gauge.add_metric([queue], getattr(state, field))
            yield gauge
        for name, field, meaning in (
            ("inar_owner_jobs", "jobs", "Jobs that an owner has stored"),
            ("inar_owner_active_jobs", "active", "Those of them that are queued or running"),
            ("inar_owner_stored_bytes", "bytes", "Bytes that an owner is charged for"),
        ):
            gauge = GaugeMetricFamily(name, meaning, labels=["owner"])
            for owner, usage in stats.by_owner().items():
                gauge.add_metric([self.owner_names.get(owner, owner)], getattr(usage, field))
            yield gauge
        yield from _by_kind(stats.counters)


def _by_kind(counters: dict[str, float]) -> Iterator[Metric]:
    jobs = CounterMetricFamily("inar_jobs", "Jobs that ended", labels=["kind", "outcome"])
    run_time = HistogramMetricFamily("inar_job_seconds", "From start to end", labels=["kind"])
    for kind in KINDS:
        for outcome in _OUTCOMES:
            jobs.add_metric([kind, outcome], counters.get(f"jobs:{kind}:{outcome}", 0))
        by_decade = {power: counters.get(f"decade:{kind}:{power}", 0) for power in range(-6, 10)}
        buckets = [
            (str(10.0**bound), sum(jobs for power, jobs in by_decade.items() if power <= bound))
            for bound in range(-2, 5)
        ]
        buckets.append(("+Inf", sum(by_decade.values())))
        run_time.add_metric([kind], buckets, counters.get(f"seconds:{kind}", 0))
    yield jobs
    yield run_time


def exposition(store: StoreMetrics | None) -> bytes:
    _store_up.set(store is not None)
    return generate_latest(_registry) + (generate_latest(store) if store else b"")
