"""What the reader tells its caller: refusals, and all that it left out or assumed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice

from inar_engine.warnings import Code, Notice
from worker.schemas.base import Choice, Fault, RefusalError

MOST_LISTED = 20
MOST_CHOICES = 100
LONGEST_NAME = 200


class NotTextError(Exception):
    """The body is of a format that is not read, or is a damaged archive or workbook."""


def unreadable(what: str) -> NotTextError:
    return NotTextError(f"This is {what}, which cannot be read. Save it as CSV and send that.")


def refusal(detail: str, option: str = "", /, **choices: Iterable[str]) -> RefusalError:
    """A refusal that points at the option which settles it, or else at the whole file.

    Each keyword is an option, with the values that a caller may pick from.
    """
    return RefusalError(Fault(f"/{option}" if option else "", detail), choices=as_choices(choices))


def as_choices(options: Mapping[str, Iterable[str]]) -> list[Choice]:
    return [
        Choice(option, list(islice((v for v in values if len(v) <= LONGEST_NAME), MOST_CHOICES)))
        for option, values in options.items()
    ]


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
    choices: dict[str, Choice] = field(default_factory=dict)
    """By option, the values that would settle a guess."""

    def note(self, text: str) -> None:
        if len(self.notes) < MOST_LISTED and text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str, code: Code = "file_assumption", /, **choices: Iterable[str]) -> None:
        if len(self.warnings) < MOST_LISTED and Notice(code, text) not in self.warnings:
            self.warnings.append(Notice(code, text))
            for choice in as_choices(choices):
                self.choices.setdefault(choice.option, choice)
