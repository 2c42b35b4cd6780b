"""What the many fits of a job add up to: how many series failed, and which warnings came."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from worker.schemas.base import Json


@dataclass
class PanelSummary:
    """Its fields are plain JSON, so a chunk's summary travels in its part."""

    n_succeeded: int = 0
    n_failed: int = 0
    n_fits: int = 0
    counts: dict[str, int] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)

    def count_items(self, items: list[Json]) -> None:
        failed = sum(item["error"] is not None for item in items)
        self.n_failed += failed
        self.n_succeeded += len(items) - failed

    def count_fit(self, warnings: Iterable[Json]) -> None:
        self.n_fits += 1
        for code, message in {each["code"]: each["message"] for each in warnings}.items():
            self._count(code, 1, message)

    def add(self, other: "PanelSummary") -> None:
        self.n_succeeded += other.n_succeeded
        self.n_failed += other.n_failed
        self.n_fits += other.n_fits
        for code, count in other.counts.items():
            self._count(code, count, other.examples[code])

    def result(self) -> Json:
        warnings = [
            {
                "code": code,
                "message": f"In {count:,} of {self.n_fits:,} fits. First: {self.examples[code]}",
            }
            for code, count in sorted(self.counts.items())
        ]
        return {"n_succeeded": self.n_succeeded, "n_failed": self.n_failed, "warnings": warnings}

    def _count(self, code: str, count: int, example: str) -> None:
        self.counts[code] = self.counts.get(code, 0) + count
        self.examples.setdefault(code, example)
