"""Which character separates the cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from service.files.parse.cell_types import TYPED, CellType, cell_type
from service.files.parse.numbers import may_be_count

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "none": "\0", "space": " "}
"""By preference, where two read a file equally well. Decoding leaves no NUL in the text."""

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_LIST = re.compile(r"\s*+(?:\[|c\()([-\w\s,.]*+)[\])]\s*")  # as Python, JSON or R write one
_SAMPLE_CHARACTERS = 65_536
_SAMPLE_LINES = 200


def rows_of(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=SEPARATORS[separator], skipinitialspace=True)


def find_separator(text: str, given: str | None) -> tuple[str, str]:
    """The separator's name, and the text with Excel's `sep=` line, if any, made blank.

    csv.Sniffer goes by how often characters occur, so title lines and decimal commas mislead it.
    Here each separator is tried, and the one that leaves most in numbers and dates wins.
    """
    if declared := _DECLARATION.match(text):
        text = text[declared.end() - 1 :]
        given = given or next((n for n, mark in SEPARATORS.items() if mark == declared[1]), None)
    if given:
        return given, text
    if pasted := _LIST.fullmatch(text):
        return "none", re.sub(r"\s*+,\s*|\s+", "\n", pasted[1])

    lines = text.lstrip()[:_SAMPLE_CHARACTERS].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    lines = [stripped for line in lines if (stripped := line.strip(" "))]
    best = _best(lines)
    if best == "space" and not any(map(str.isdigit, lines[0])):
        # Spaces cut numbers out of times that cannot be read, but a header shows the real mark.
        best = next((n for n, mark in SEPARATORS.items() if all(mark in x for x in lines)), best)
    if best == "comma" and _is_one_column_with_commas(lines):
        return "none", text
    if best == "none" and _counts_up(lines[-10:], " "):
        return "space", text
    return best, text


def _best(lines: list[str]) -> str:
    perfect = sum(map(str.isdigit, "".join(lines))), True
    merits = {}
    for separator in SEPARATORS:
        merits[separator] = _merit(lines, separator)
        if merits[separator] == perfect:
            break
    return max(merits, key=merits.__getitem__)


def _merit(lines: list[str], separator: str) -> tuple[float, bool]:
    """The share of the text that lies in numbers and dates, and whether the lines split at all."""
    if separator != "none" and sum(SEPARATORS[separator] in line for line in lines) * 2 < len(
        lines
    ):
        return -1, False
    typed = split = 0
    for line in lines:
        row = next(rows_of([line], separator), [])  # line by line, lest an open quote eat the rest
        split += len(row) > 1
        typed += sum(
            sum(map(str.isdigit, cell)) for cell in row if cell_type(cell.strip()) in TYPED
        )
    if separator == "space":
        typed //= 2  # it also cuts digits out of names and titles, so it must win clearly
    return typed, separator == "none" or split * 2 >= len(lines)


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """Whether the lines are counts such as 3,0 or 1,234, and not two cells each."""
    first = next((i for i, line in enumerate(lines) if may_be_count(line)), len(lines))
    above, body = (
        lines[:first],
        [line for line in lines[first:] if cell_type(line) != CellType.NOTHING],
    )
    if not body or not all(map(may_be_count, body)) or _counts_up(body, ","):
        return False
    if above:
        return len(next(rows_of(above[-1:], "comma"))) == 1
    return any("," not in line for line in body) or all(re.search(r",0+$", line) for line in body)


def _counts_up(lines: list[str], mark: str) -> bool:
    """Whether each line starts with its own number, and has more after it."""
    starts = [line.partition(mark) for line in lines]
    if len(lines) < 3 or not all(n.isdecimal() and len(n) < 10 and rest for n, _, rest in starts):
        return False
    return all(int(b[0]) - int(a[0]) == 1 for a, b in pairwise(starts))
