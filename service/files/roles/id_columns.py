"""Which columns tell the series apart."""

from itertools import islice

from service.files import column_names as names
from service.files.decode import composed
from service.files.messages import Remarks, listed, quoted, refusal
from service.files.options import FileOptions, Options
from service.files.parse.cell_types import CellType
from service.files.parse.date_formats import is_calendar_word
from service.files.parse.times import RowTimes
from service.files.table import Column

_MOST_CANDIDATES = 10
_MORE_DISTINCT = 1.2  # An id must make this many times more rows distinct, lest chance do it.


def id_columns(
    spare: list[Column],
    timing: RowTimes | None,
    options: FileOptions,
    remarks: Remarks,
    *,
    many: bool,
) -> list[Column]:
    """For a table with a row for each period."""
    numeric = [column for column in spare if column.type is CellType.NUMBER]
    spare_numbers = len(numeric) > 1 or bool(options.value)
    labels = label_columns(spare, codes=spare_numbers)
    named = [column for column in labels if column.key in names.ID]
    holding = _holding(labels, options.select)
    # A column that holds the selected id is the likeliest, then one named like an id.
    ranked = list(dict.fromkeys(holding + named + labels))

    if timing and len(set(timing.of_row)) < len(timing.of_row):
        measures = names.COUNT | names.QUANTITY
        others = [c for c in numeric if c.key not in measures and spare_numbers]
        others = [c for c in others if not names.calendar_part(c.name)]
        return _telling_apart(timing, ranked, others[:_MOST_CANDIDATES])
    if holding or named:
        return [c for c in holding or named if c.varies] or ranked[:1]
    if not timing and (varying := [column for column in labels if column.varies]):
        if many and len(varying) == 1 and len(numeric) <= 1:
            return varying
        remarks.warn(
            f"The rows were read as one run, though {quoted(varying[0].name)} varies. "
            "If it tells series apart, name it with id.",
            id=["none", *(column.name for column in varying)],
        )
    return []


def record_id_columns(
    spare: list[Column], timing: RowTimes, options: Options, remarks: Remarks, *, many: bool
) -> list[Column]:
    """For rows that are to be added up, whose times may repeat within a series."""
    labels = label_columns(spare, codes=True)
    if holding := _holding(labels, options.file.select):
        return holding[:1]
    # A ticket's or an order's own number is on few rows, and a series' id on many.
    labels = [c for c in labels if c.varies and 3 * len(c.tally) <= len(c.cells)]
    if not labels:
        return []
    ids = [column for column in labels if column.key in names.ID]
    ids = ids or [column for column in labels if _fills_a_panel(timing, column)][:1]
    choices = [column.name for column in dict.fromkeys(ids + labels)]
    advice = "Name columns with id for a series of each, or give id=none for one of all the rows."
    if not many or not (ids or options.is_batch):
        text = f"The rows were added up whatever their {listed(choices)}."
        if many:
            remarks.warn(f"{text} {advice}", id=["none", *choices])
        elif ids:
            remarks.warn(f"{text} Give select for one of them, or id=none.", id=["none"])
        else:
            remarks.note(text)
        return []
    if not ids and len(labels) > 1:
        detail = f"Several columns could tell the series apart: {listed(choices)}. {advice}"
        raise refusal(detail, "id", id=[*choices, "none"])
    if len(ids) < len(labels):
        text = f"The rows were added up by {listed(column.name for column in ids or labels)}."
        remarks.warn(f"{text} {advice}", id=[*choices, "none"])
    return ids or labels


def _fills_a_panel(timing: RowTimes, column: Column) -> bool:
    """Whether most times have a row for each of its labels, and none has two."""
    rows, times = len(timing.of_row), len(set(timing.of_row))
    is_full = rows > 0.75 * times * len(column.tally)
    return is_full and len(set(zip(timing.of_row, column.cells, strict=True))) == rows


def label_columns(spare: list[Column], *, codes: bool) -> list[Column]:
    """Columns of words that repeat, and with `codes` those of numbers that are named as ids."""
    labels = [c for c in spare if c.type is CellType.TEXT and not _is_calendar(c)]
    labels += [c for c in spare if c.type is CellType.DATE and c.key in names.ID]
    if codes:
        numeric = (c for c in spare if c.type is CellType.NUMBER)
        labels += [c for c in numeric if c.key in names.ID or names.is_code(c.name)]
    return [c for c in labels if len(c.tally) < len(c.cells)][:_MOST_CANDIDATES]


def _telling_apart(timing: RowTimes, labels: list[Column], numeric: list[Column]) -> list[Column]:
    """The columns under which times repeat least; best if they do not repeat at all."""
    rows, times = len(timing.of_row), len(set(timing.of_row))
    varying = [column for column in labels if column.varies]
    # Any column of large numbers makes the rows distinct, but ids are few and each has many times.
    few = [c for c in numeric if 1 < len(c.tally) <= 2 * rows / times and rows >= 1.5 * times]
    choices = [[c] for c in varying] + [varying[:n] for n in range(2, len(varying) + 1)]
    best, most = labels[:1] if labels and labels[0].key in names.ID else [], times
    for choice in choices + [[c] for c in few]:
        distinct = len(set(zip(timing.of_row, *(c.cells for c in choice), strict=True)))
        if distinct == rows and (rows >= _MORE_DISTINCT * times or choice[0].key in names.ID):
            return choice
        if distinct >= _MORE_DISTINCT * most and choice[0] in varying:
            best, most = choice, distinct
    return best


def _holding(labels: list[Column], select: str | None) -> list[Column]:
    if not select:
        return []
    folded = composed(select).casefold()
    return [c for c in labels if any(composed(cell).casefold() == folded for cell in c.tally)]


def _is_calendar(column: Column) -> bool:
    return all(map(is_calendar_word, islice(column.tally, 12)))
