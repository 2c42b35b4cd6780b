"""What the reader tells its caller: refusals, and all that it left out or assumed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from inar_engine.warnings import Code, Notice
from worker.kinds.base import Fault, RefusalError

MOST_LISTED = 20


class NotTextError(Exception):
    """The body is a workbook or some other binary file."""


def refusal(detail: str, option: str = "") -> RefusalError:
    """A refusal that points at the option which settles it, or else at the whole file."""
    return RefusalError(Fault(f"/{option}" if option else "", detail))


def quoted(text: str) -> str:
    """A cell as it may stand in a one-line message."""
    return repr(text if len(text) <= 60 else text[:59] + "…")


def listed(texts: Iterable[str], most: int = 8) -> str:
    first = [quoted(text) for text in islice(texts, most + 1)]
    return ", ".join(first[:most]) + (" and more" if len(first) > most else "")


@dataclass
class Remarks:
    """Notes say what was done. Warnings mark a guess that could change the numbers."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def note(self, text: str) -> None:
        if len(self.notes) < MOST_LISTED and text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str, code: Code = "file_assumption") -> None:
        if len(self.warnings) < MOST_LISTED and Notice(code, text) not in self.warnings:
            self.warnings.append(Notice(code, text))
