"""The stages in their order: a file, to series and an account of how they were read."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from inar_engine.warnings import Notice
from service.files.assemble.doubts import doubt
from service.files.assemble.locations import Locations
from service.files.assemble.series import Assembly
from service.files.decode import Decoded, decode
from service.files.early_limits import hold_lines, hold_rows
from service.files.header.tabulation import reshape, tabulate
from service.files.messages import LONGEST_NAME, MOST_CHOICES, MOST_LISTED, Remarks, listed
from service.files.options import Options
from service.files.parse.values import BLANKS, ValueReader
from service.files.roles.layout import Layout, find_layout
from service.files.split.rows import filled_rows
from service.files.split.separator import find_separator
from service.files.table import Column, Table
from service.files.unpack.containers import Unpacked, unpack
from service.files.unpack.workbook import Sheet
from worker.limits import Limits
from worker.schemas.base import Json
from worker.schemas.file import FileReading, Form


@dataclass(frozen=True)
class Reading:
    series: dict[str, Json]
    """The series objects, by id, in the order of the file."""
    future: int | None
    """With covariates or an exposure, how many rows every series has after its last count."""
    account: FileReading
    warnings: list[Notice]
    locations: Locations


@dataclass(frozen=True)
class _Source:
    table: Table
    decoded: Decoded | None = None
    separator: str | None = None


def read_file(body: bytes, options: Options, limits: Limits, *, many: bool) -> Reading:
    """Read a file of any format and layout.

    Parameters
    ----------
    body
        Text, a workbook or Parquet, or an archive of one.
    options
        What the caller has said. The rest is found from the file.
    limits
        Those of the body hold for its unpacked size.
    many
        Whether the file may hold any number of series.

    Returns
    -------
    Reading

    Raises
    ------
    RefusalError
        If the file is ambiguous or faulty. Its choices are the options that would settle it.
    NotTextError
        If the file is damaged, or of another format.
    """
    remarks = Remarks()
    unpacked = unpack(body, options.file, limits, remarks)
    source = _source(unpacked, options, limits, remarks)
    table = reshape(source.table, options.file, remarks, many=many)
    hold_rows(table, options, limits, many=many)
    layout = find_layout(table, options, remarks, many=many)
    timed = layout.timing.columns if layout.timing else []
    reader = ValueReader(table, timed, source.separator, options.file, remarks)
    assembly = Assembly(table, layout, reader, options, limits, remarks)
    series = assembly.series(many=many)

    if source.decoded and source.decoded.guessed:
        shown = [*(series if many else ()), *(column.name for column in layout.covariates)]
        _tell_encoding(source.decoded.encoding, shown, remarks)
    doubt(assembly, series)
    return Reading(
        series,
        min(assembly.future_rows, default=None),
        _account(unpacked, source, assembly),
        remarks.warnings,
        Locations(table, layout, list(assembly.sources.values())),
    )


def _source(unpacked: Unpacked, given: Options, limits: Limits, remarks: Remarks) -> _Source:
    content, options = unpacked.content, given.file
    if isinstance(content, Table):
        return _Source(content)
    keep_empty = options.empty_rows == "missing"
    if isinstance(content, Sheet):
        rows = content.with_empty_rows() if keep_empty else iter(content.rows)
        return _Source(tabulate(rows, None, options, limits, remarks))
    decoded = decode(content, options.encoding)
    separator, text = find_separator(decoded.text, options.separator)
    hold_lines(text, separator, given, limits)
    rows = filled_rows(text, separator, keep_empty=keep_empty)
    return _Source(tabulate(rows, separator, options, limits, remarks), decoded, separator)


def _tell_encoding(encoding: str, shown: list[str], remarks: Remarks) -> None:
    """Counts are the same in every code page, so a wrong guess can harm only names."""
    guess, advice = f"The encoding was guessed as {encoding}", "Set encoding to change it."
    if doubtful := [name for name in shown if not name.isascii()]:
        text = f"{guess}, which gives names such as {listed(doubtful, 2)}. {advice}"
        remarks.warn(text, encoding=dict.fromkeys([encoding, "cp1252", "cp1250", "cp1251"]))
    else:
        remarks.note(f"{guess}. {advice}")


def _account(unpacked: Unpacked, source: _Source, assembly: Assembly) -> FileReading:
    layout, timing, options = assembly.layout, assembly.layout.timing, assembly.options.file
    sheet = unpacked.content if isinstance(unpacked.content, Sheet) else None
    marks, missing = assembly.reader.marks_used, assembly.reader.missing_cells
    return FileReading(
        container=unpacked.container,
        member=unpacked.member and unpacked.member[:LONGEST_NAME],
        sheet=sheet.name[:LONGEST_NAME] if sheet else None,
        sheets=_cut(sheet.all_names if sheet else [], MOST_CHOICES),
        encoding=source.decoded.encoding if source.decoded else None,
        separator=source.separator,
        decimal="point" if marks == {"."} else "comma" if marks == {","} else None,
        header_line=source.table.header_line,
        layout=_form(assembly.table, layout),
        columns=_cut((column.name for column in assembly.table.columns), MOST_CHOICES),
        value_columns=_names(layout.values),
        time_columns=_names(timing.columns if timing else []),
        date_order=timing.date_order if timing else None,
        week=timing.week if timing else None,
        year_start=timing.year_start if timing else None,
        id_columns=_names(layout.ids),
        covariate_columns=_names(layout.covariates),
        exposure_column=layout.exposure.name[:LONGEST_NAME] if layout.exposure else None,
        ignored_columns=_names(layout.ignored),
        empty=(options.empty or "missing") if BLANKS & missing.keys() else None,
        missing=_cut((cell for cell in missing if cell not in BLANKS), MOST_LISTED),
        selected=next(iter(assembly.sources)) if options.select else None,
        n_rows=len(layout.values[0].cells),
        n_series=len(assembly.sources),
        notes=assembly.remarks.notes,
        choices=list(assembly.remarks.choices.values()),
    )


def _cut(texts: Iterable[str], most: int) -> list[str]:
    return [text[:LONGEST_NAME] for text in islice(texts, most)]


def _names(columns: list[Column]) -> list[str]:
    return _cut((column.name for column in columns), MOST_LISTED)


def _form(table: Table, layout: Layout) -> Form:
    if table.transposed:
        return "rows"
    if table.grid_titles:
        return "grid"
    return "long" if layout.ids else "wide" if len(layout.values) > 1 else "column"
