"""What the many fits of a job add up to: how many series failed, and which warnings came."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from inar_engine import Notice
from worker.schemas.base import Json

_NAMED_SERIES = 10
_NO_SERIES = "Every series failed, so this job does not take its label. See its table of errors."


@dataclass
class PanelSummary:
    """Its fields are plain JSON, so a chunk's summary travels in its part."""

    n_succeeded: int = 0
    n_failed: int = 0
    n_fits: int = 0
    counts: dict[Any, int] = field(default_factory=dict)
    examples: dict[Any, str] = field(default_factory=dict)
    ids: dict[Any, list[str | int]] = field(default_factory=dict)
    """By code, the first series that had the warning."""
    severe: list[str] = field(default_factory=list)
    """The codes that some series had with the higher severity."""

    def count_items(self, items: list[Json]) -> None:
        failed = sum(item["error"] is not None for item in items)
        self.n_failed += failed
        self.n_succeeded += len(items) - failed

    def count_fit(self, warnings: Sequence[Json], name: str | int | None = None) -> None:
        """Count the warnings of one fit, which is of the series `name` if there are several."""
        self.n_fits += 1
        for code, message in {each["code"]: each["message"] for each in warnings}.items():
            self._count(code, 1, message, [] if name is None else [name])
        self._mark(each["code"] for each in warnings if each.get("severity") == "warning")

    def add(self, other: "PanelSummary") -> None:
        """Take in the summary of the chunk that comes next."""
        self.n_succeeded += other.n_succeeded
        self.n_failed += other.n_failed
        self.n_fits += other.n_fits
        for code, count in other.counts.items():
            self._count(code, count, other.examples[code], other.ids.get(code, []))
        self._mark(other.severe)

    def result(self) -> Json:
        warnings = [self._warning(code) for code in sorted(self.counts)]
        if self.n_failed and not self.n_succeeded:
            warnings.insert(0, asdict(Notice("no_series_succeeded", _NO_SERIES)) | {"ids": []})
        return {"n_succeeded": self.n_succeeded, "n_failed": self.n_failed, "warnings": warnings}

    def _warning(self, code: Any) -> Json:
        count, ids = self.counts[code], self.ids[code]
        message = f"In {count:,} of {self.n_fits:,} fits. First: {self.examples[code]}"
        if ids:
            more = " and others" if count > len(ids) else ""
            message += f" Series: {', '.join(map(str, ids))}{more}."
        notice = Notice(code, message, "warning" if code in self.severe else None)
        return asdict(notice) | {"ids": ids}

    def _count(self, code: str, count: int, example: str, ids: list[str | int]) -> None:
        self.counts[code] = self.counts.get(code, 0) + count
        self.examples.setdefault(code, example)
        self.ids[code] = (self.ids.get(code, []) + ids)[:_NAMED_SERIES]

    def _mark(self, codes: Iterable[str]) -> None:
        self.severe = sorted({*self.severe, *codes})
