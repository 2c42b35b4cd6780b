"""What statistical tables write in place of a count, or beside one."""

import re

# Eurostat's letters; a letter or "provisional" in brackets; the signs of footnotes.
_FLAG = r"(?: +[bcdefinprsuz]{1,3}|[pre]| ?[(\[](?:[a-zA-Z]{1,2}|prov\w*\.?)[)\]]| ?[*†‡]{1,3})"
_FLAGGED = re.compile(rf"(.*\d){_FLAG}")
_BOUND = re.compile(r"(?:<=?|≤|>=?|≥|less than|fewer than|under) ?\d+|\d+ to \d+", re.IGNORECASE)
_LOW = re.compile(r"[<≤]|less|fewer|under|[01] ?(?:-|–|to) ?\d", re.IGNORECASE)
_SIGN = re.compile(r"[*~†‡]{1,3}|/|--|\[[cxzuw]\]|\([DSX]\)")
_WORD = re.compile(
    r"[xcs]|np|n\.p\.|nd|n\.d\.|k\.a\.|suppressed|masked|withheld|redacted|confidential|[01][-–]\d",
    re.IGNORECASE,
)


def unflagged(cell: str) -> str:
    """The cell without a flag such as the p of "9 p"."""
    match = None if cell[-1:].isdigit() else _FLAGGED.fullmatch(cell)
    return match[1] if match else cell


def is_bound(cell: str) -> bool:
    """As in <5."""
    return _BOUND.fullmatch(cell) is not None


def is_sign(cell: str) -> bool:
    """A mask that can be no name, such as * or [c]."""
    return _SIGN.fullmatch(cell) is not None


def is_mask(cell: str) -> bool:
    """Whether the cell is one of the usual ways to withhold a count."""
    return is_bound(cell) or is_sign(cell) or _WORD.fullmatch(cell) is not None


def hides_low_count(cell: str) -> bool:
    return _LOW.match(cell) is not None
