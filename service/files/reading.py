"""A CSV file, to series and an account of how they were read."""

from dataclasses import dataclass
from itertools import islice

from inar_engine.warnings import Notice
from service.files import column_names as names
from service.files.assemble.series import Assembly
from service.files.decode import decode
from service.files.header.tabulation import read_table
from service.files.messages import MOST_LISTED, Remarks, listed, quoted
from service.files.options import Options
from service.files.parse.cell_types import CellType, cell_type
from service.files.parse.values import NumberReader
from service.files.roles.layout import Layout, find_layout
from service.files.split.separator import find_separator
from service.files.table import Column, Table
from worker.limits import Limits
from worker.schemas.base import Json
from worker.schemas.file import FileReading, Form


@dataclass(frozen=True)
class Reading:
    series: dict[str, Json]
    """The series objects, by id, in the order of the file."""
    future: int | None
    """With covariates, how many rows every series has after its last count."""
    account: FileReading
    warnings: list[Notice]


def read_file(body: bytes, options: Options, limits: Limits, *, many: bool) -> Reading:
    """With `many`, the file may hold any number of series. Raises RefusalError or NotTextError."""
    remarks = Remarks()
    decoded = decode(body, options.file.encoding)
    separator, text = find_separator(decoded.text, options.file.separator)
    table = read_table(text, separator, options.file, limits, remarks)
    layout = find_layout(table, options.file, remarks, many=many)
    timing = layout.timing
    numbers = NumberReader(
        table, timing.columns if timing else [], separator, options.file, remarks
    )
    assembly = Assembly(table, layout, numbers, options, limits, remarks)
    series = assembly.series(many=many)

    if decoded.guessed:
        # Counts are the same in every code page, so a wrong guess can harm only names.
        shown = [*(series if many else ()), *(column.name for column in layout.covariates)]
        doubtful = [name for name in shown if not name.isascii()]
        tell = remarks.warn if doubtful else remarks.note
        such = f", which gives names such as {listed(doubtful, 2)}" if doubtful else ""
        tell(f"The encoding was guessed as {decoded.encoding}{such}. Set encoding to change it.")
    if not timing:
        _doubt_unused_labels(layout, options, remarks)
        _doubt_undated_rows(table, next(iter(series.values()))["values"], options, remarks)
    if not layout.covariates:
        _doubt_last_rows(layout, remarks)

    marks = numbers.marks_used
    reading = FileReading(
        encoding=decoded.encoding,
        separator=separator,
        decimal="point" if marks == {"."} else "comma" if marks == {","} else None,
        header_line=table.header_line,
        layout=_form(table, layout),
        value_columns=_names(layout.values),
        time_columns=_names(timing.columns if timing else []),
        date_order=timing.date_order if timing else None,
        id_columns=_names(layout.ids),
        covariate_columns=_names(layout.covariates),
        ignored_columns=_names(layout.ignored),
        selected=next(iter(series)) if options.file.select else None,
        n_rows=len(layout.values[0].cells),
        n_series=len(series),
        notes=remarks.notes,
    )
    return Reading(series, min(assembly.future_rows, default=None), reading, remarks.warnings)


def _names(columns: list[Column]) -> list[str]:
    return [column.name[:200] for column in islice(columns, MOST_LISTED)]


def _form(table: Table, layout: Layout) -> Form:
    if table.transposed:
        return "rows"
    return "long" if layout.ids else "wide" if len(layout.values) > 1 else "column"


def _doubt_unused_labels(layout: Layout, options: Options, remarks: Remarks) -> None:
    """Words that name each row may be times in an unknown spelling, or the ids of series."""
    for column in layout.ignored:
        if column.type is not CellType.TEXT or not column.varies:
            continue
        name, example = quoted(column.name), quoted(next(filter(None, column.cells)))
        if names.speaks_of_dates(column.name):
            if not options.file.time:
                remarks.warn(
                    f"Cells of {name} such as {example} are not dates, so the rows were taken in "
                    "their order, oldest first. If that is right, give time=none."
                )
        elif len(layout.values) > 1 and not options.file.series_in:
            remarks.warn(
                f"Each column was read as a series. If each row is one, with {name} as its id, "
                "give series_in=rows."
            )
            return


def _doubt_undated_rows(
    table: Table, values: list[object], options: Options, remarks: Remarks
) -> None:
    """With no times, nothing else would show a lost value, or a sum taken for the last one."""
    if table.empty_line and not options.file.empty_rows:
        remarks.warn(
            f"Lines with no data, such as line {table.empty_line}, were skipped. "
            "Give empty_rows=missing if they stand for missing values."
        )
    *earlier, last = [value for value in values if isinstance(value, int)] or [0]
    if sum(map(bool, earlier)) > 4 and last == sum(earlier):
        remarks.warn(
            f"The last value, {last}, is the sum of the others. If it is a total, remove it."
        )


def _doubt_last_rows(layout: Layout, remarks: Remarks) -> None:
    if len(layout.values) > 1 or cell_type(layout.values[0].cells[-1]) is not CellType.NOTHING:
        return
    if filled := [c for c in layout.ignored if cell_type(c.cells[-1]) is CellType.NUMBER]:
        remarks.warn(
            f"The last row has no count, and was read as a missing value. If it is the future of "
            f"a covariate such as {quoted(filled[0].name)}, name that with covariates."
        )
