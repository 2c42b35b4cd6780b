"""A report's words and tables, for a terminal."""

import textwrap
from collections.abc import Iterator, Sequence

from service.pages.blocks import NOTHING, Contents, Table

_WIDTH = 100


def printable(text: str) -> str:
    """One line, in which a caller's text cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def as_text(contents: Contents) -> str:
    width = max((len(fact.name) for fact in contents.facts), default=0)
    lines = [contents.title, ""]
    for fact in contents.facts:
        lines.append(f"  {fact.name:{width}}  {fact.value}{fact.detail and f' ({fact.detail})'}")
    lines += _sentences("Warnings", contents.warnings)
    for block in contents.blocks:
        if isinstance(block, Table):
            lines += _table(block)
    lines += _sentences("Notes", contents.notes)
    lines += _sentences("How the file was read", contents.reading)
    return "".join(printable(line).rstrip() + "\n" for line in lines)


def _sentences(title: str, sentences: Sequence[str]) -> Iterator[str]:
    if sentences:
        yield from ("", title)
    for sentence in sentences:
        yield from textwrap.wrap(sentence, _WIDTH, initial_indent="  - ", subsequent_indent="    ")


def _table(table: Table) -> Iterator[str]:
    rows = [table.columns, *([cell.replace(NOTHING, "-") for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("", table.title)
    for row in rows:
        cells = zip(row, widths, table.numeric, strict=True)
        yield "".join(f"  {cell:{'>' if right else '<'}{width}}" for cell, width, right in cells)
    yield from textwrap.wrap(table.caption, _WIDTH, initial_indent="  ", subsequent_indent="  ")
