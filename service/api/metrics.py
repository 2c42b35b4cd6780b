"""Prometheus metrics: requests as this process saw them, and jobs as the store counts them."""

from collections.abc import Iterator
from http import HTTPMethod

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from worker.kinds import KINDS
from worker.store.records import Stats

_OUTCOMES = ("succeeded", "failed", "cancelled")

disable_created_metrics()
_registry = CollectorRegistry()
_requests = Counter(
    "inar_requests", "HTTP requests", ["method", "route", "status"], registry=_registry
)
_latency = Histogram(
    "inar_request_seconds", "Time to answer, waiting included", ["route"], registry=_registry
)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    _requests.labels(method if method in HTTPMethod.__members__ else "other", route, status).inc()
    _latency.labels(route).observe(seconds)


class _StoreMetrics(Collector):
    def __init__(self, stats: Stats | None) -> None:
        self._stats = stats

    def collect(self) -> Iterator[Metric]:
        stats = self._stats
        yield GaugeMetricFamily("inar_store_up", "Whether Redis answers", stats is not None)
        if stats is None:
            return
        yield GaugeMetricFamily("inar_store_bytes", "Memory that Redis uses", stats.used_bytes)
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


def exposition(stats: Stats | None) -> bytes:
    return generate_latest(_registry) + generate_latest(_StoreMetrics(stats))
