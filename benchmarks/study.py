"""Peyhardi's whole study, through the service on two workers, in baseline fits."""

import json
import tempfile
import time
from pathlib import Path

from benchmarks.yardstick import baseline_fit_seconds
from tests.stack import Service, ended

REQUEST = Path(__file__).resolve().parents[1] / "examples" / "study-peyhardi.json"
TARGET = 3_000


def main() -> None:
    before = baseline_fit_seconds()
    with tempfile.TemporaryDirectory() as directory, Service(directory, workers=2) as service:
        started = time.perf_counter()
        reply = service.client.post("/v1/studies", json=json.loads(REQUEST.read_text()))
        job = ended(service.client, reply.raise_for_status().json()["id"], seconds=3_600)
        seconds = time.perf_counter() - started
    unit = min(before, baseline_fit_seconds())
    if job["status"] != "succeeded":
        raise SystemExit(f"the study did not succeed: {job['error']}")
    rows = job["result"]["rows"]
    n_failed = sum(row["n_failed"] for row in rows)
    n_fits = n_failed + sum(row["n_succeeded"] for row in rows)
    print(
        f"Peyhardi's study, {n_fits:,} fits ({n_failed:,} failed) on two workers: {seconds:.0f} s, "
        f"the time of {seconds / unit:,.0f} baseline fits (target: at most {TARGET:,})"
    )


if __name__ == "__main__":
    main()
