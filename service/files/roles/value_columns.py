"""Which columns hold the counts. None is passed over for its bad cells without a word."""

from collections.abc import Iterable
from itertools import islice

from service.files import column_names as names
from service.files.messages import Remarks, listed, quoted, refusal
from service.files.options import FileOptions
from service.files.parse.cell_types import CellType, cell_type
from service.files.parse.marks import is_mask, unflagged
from service.files.parse.numbers import readings
from service.files.table import CELLS_JUDGED, Column
from worker.schemas.base import RefusalError

_MOST_BAD_SHARE = 0.2  # of a column of counts, so that one bad cell does not hide it
_MOST_WORDS = 3  # distinct ones, that may stand for counts which are not known
_MOST_CODES = 2  # distinct negative numbers, such as -1 and -99, that may be marks


def value_columns(
    spare: list[Column], options: FileOptions, remarks: Remarks, *, wide: bool, long_named: bool
) -> list[Column]:
    """With `wide`, each column may be a series. With `long_named`, the time is called `ds`."""
    numeric = [column for column in spare if _may_hold_numbers(column, options)]
    measures = [column for column in numeric if _is_measure(column)]
    named = [column for column in spare if column.key in names.COUNT]
    # Among the series x, y and z of a wide file, y is nothing special.
    if len(named) == 1 and not (named[0].key == "y" and wide and not long_named):
        _doubt_rivals(named[0], measures, remarks)
        return named
    # An unnamed column among named ones holds the row numbers that R and pandas write.
    candidates = [column for column in measures if column.named] or measures or numeric
    if not candidates:
        raise refusal(
            "No column holds counts. Name one with value"
            + (f", from {listed(c.name for c in spare)}." if spare else "."),
            "value",
            value=(column.name for column in spare),
        )
    counts = [column for column in candidates if _holds_counts(column)] or candidates
    if len(counts) < len(candidates):
        _tell_left_out([c for c in candidates if not _holds_counts(c)], counts, remarks, wide=wide)
    taken = set(numeric)
    unread = (c for c in spare if c.named and c not in taken and _is_measure(c))
    _tell_unread(unread, counts, remarks, wide=wide)
    return counts


def row_series(columns: list[Column], options: FileOptions, remarks: Remarks) -> list[Column]:
    """Of a table with a series on each line, those to read. Bad cells fail their own series."""
    blank = [column.name for column in columns if not any(column.tally)]
    if options.empty == "zero" or len(blank) in (0, len(columns)):
        return columns
    remarks.warn(
        f"Left out, since their lines are empty: {listed(blank)}. If they are series of zeros, "
        "give empty=zero.",
        empty=["missing", "zero"],
    )
    return [column for column in columns if any(column.tally)]


def several(values: list[Column], *, batch_would_do: bool) -> RefusalError:
    ranked = [c.name for c in sorted(values, key=lambda c: c.key not in names.QUANTITY)]
    return refusal(
        f"Several columns could hold the counts: {listed(ranked)}. "
        f"Name one with value{', or fit them all as a batch' if batch_would_do else ''}.",
        "value",
        value=ranked,
    )


def _may_hold_numbers(column: Column, options: FileOptions) -> bool:
    if column.type is CellType.NUMBER:
        return True
    if column.type is CellType.DATE:
        return False
    marks = options.missing or ()
    cells = [cell for cell in column.sample if cell_type(cell) is not CellType.NUMBER]
    if "" in column.tally and len(cells) == len(column.sample):  # as a column of footnote marks is
        return (
            options.empty == "zero" and column.named and set(cells) <= {"-"} and _is_measure(column)
        )
    return bool(cells) and all(
        cell in marks or (is_mask(cell) and not (len(cell) < 3 and cell.isalpha()))
        for cell in cells
    )


def _is_measure(column: Column) -> bool:
    is_time = names.calendar_part(column.name) is not None
    return not (is_time or column.key in names.ID or names.is_code(column.name))


def _numbers(column: Column) -> list[tuple[set[float], int]]:
    tally = islice(column.tally.items(), CELLS_JUDGED)
    return [(values, n) for cell, n in tally if (values := readings(unflagged(cell)))]


def _share_of_fractions(column: Column) -> float:
    numbers = _numbers(column)
    fractions = sum(n for values, n in numbers if not any(v.is_integer() for v in values))
    return fractions / max(1, sum(n for _, n in numbers))


def _holds_counts(column: Column) -> bool:
    if all(map(str.isdecimal, column.sample)):
        return True
    numbers = _numbers(column)
    negative = [n for values, n in numbers if max(values) < 0]
    share = sum(negative) / sum(n for _, n in numbers) if len(negative) > _MOST_CODES else 0
    return share + _share_of_fractions(column) <= _MOST_BAD_SHARE


def _doubt_rivals(chosen: Column, measures: list[Column], remarks: Remarks) -> None:
    """A name such as `count` settles the matter, but `value` may be money."""
    rivals = [c for c in measures if c is not chosen and c.named]
    quantities = [c for c in rivals if names.words(c.name) & names.QUANTITY]
    if chosen.key in names.VALUE:
        if quantities:
            raise several([*quantities, chosen], batch_would_do=False)
        # A column of 0 and 1 is a covariate.
        rivals = [c for c in rivals if len(c.tally) > 2 and _holds_counts(c)]
    else:
        rivals = quantities if chosen.key != "y" else []
    if rivals:
        others = [column.name for column in rivals]
        remarks.warn(
            f"The counts were taken from {quoted(chosen.name)}, for its name. If they are in "
            f"{listed(others)}, name that with value.",
            value=[chosen.name, *others],
        )


def _tell_left_out(
    others: list[Column], counts: list[Column], remarks: Remarks, *, wide: bool
) -> None:
    text = f"Left out, since their numbers are not counts: {listed(c.name for c in others)}."
    # Prices and rates are mostly fractions. Other columns may be counts with many bad cells.
    doubtful = (c for c in others if c.key in names.QUANTITY or _share_of_fractions(c) < 0.5)
    if (wide and len(counts) > 1) or next(doubtful, None):
        choices = (column.name for column in [*counts, *others])
        remarks.warn(f"{text} To read one, name it with value.", value=choices)
    else:
        remarks.note(text)


def _tell_unread(
    columns: Iterable[Column], counts: list[Column], remarks: Remarks, *, wide: bool
) -> None:
    """Columns that may have been meant for counts, but are blank or mostly words."""
    among_series = wide and len(counts) > 1

    def is_doubtful(column: Column) -> bool:
        if column.type is CellType.NOTHING:
            return among_series or (wide and bool(column.sample) and "" not in column.tally)
        numbers = sum(cell_type(cell) is CellType.NUMBER for cell in column.sample)
        few_words = len(column.sample) - numbers <= _MOST_WORDS and "" not in column.tally
        return numbers > 0 and (among_series or few_words)

    if unread := [column.name for column in columns if is_doubtful(column)]:
        remarks.warn(
            f"Left out, since they hold few counts or none: {listed(unread)}. To read one, name "
            "it with value, and list its words in missing.",
            value=[*(column.name for column in counts), *unread],
        )
