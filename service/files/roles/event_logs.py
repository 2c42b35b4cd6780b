"""Tables with a row for each event, which must be counted or summed to a frequency first."""

from collections import Counter
from datetime import datetime
from itertools import islice, pairwise
from math import gcd

from service.files import column_names as names
from service.files.messages import quoted, refusal
from service.files.parse.cell_types import CellType
from service.files.parse.times import RowTimes
from service.files.table import Column, Table
from worker.schemas.base import RefusalError

FREQUENCIES = ("P1D", "P1W", "P1M", "PT1H")

_ROWS_JUDGED = 2_000
_FEWEST_REPEATS = 3
_LEAST_REPEATED_SHARE = 0.1  # Fewer are slips, or the hour that stands twice in autumn.
_FEWEST_MOMENTS = 8
_ADVICE = (
    "If each row is an event, give aggregate=count to count them, or aggregate=sum to add up a "
    "column, with a frequency such as frequency=P1D."
)


def refuse_event_log(
    table: Table,
    timing: RowTimes,
    ids: list[Column],
    spare: list[Column],
    *,
    counted: bool,
    spaced: bool,
) -> None:
    """Ask for `aggregate` if the rows are events.

    With `counted` an option names the counts, and with `spaced` one says how the times are spaced.
    """
    if timing.form != "times":
        return
    keys = zip(timing.of_row, *(column.cells for column in ids), strict=True)
    head = list(islice(keys, _ROWS_JUDGED))
    if repeated := _widely_repeated(head):
        first = head.index(repeated)
        row = head.index(repeated, first + 1)
        raise _asking(
            f"{timing.place(table, row)}: the time {quoted(timing.written(row))} is a duplicate, "
            f"as are many others. {_ADVICE} If the file holds several series, name their column "
            "with id.",
            spare,
        )
    if not counted and all(column.type in (CellType.TEXT, CellType.DATE) for column in spare):
        raise _asking(f"No column holds counts. {_ADVICE} Or name a column with value.", spare)
    if not spaced and _are_irregular([key[0] for key in head if key[1:] == head[0][1:]]):
        raise _asking(
            f"The times in {quoted(timing.columns[0].name)} keep no step. {_ADVICE}", spare
        )


def _asking(detail: str, spare: list[Column]) -> RefusalError:
    has_quantity = any(column.key in names.QUANTITY | names.COUNT for column in spare)
    return refusal(
        detail,
        "aggregate",
        aggregate=["sum", "count"] if has_quantity else ["count", "sum"],
        frequency=FREQUENCIES,
    )


def _widely_repeated(keys: list[tuple[str, ...]]) -> tuple[str, ...] | None:
    """A time and id that stand twice, if many do, and in most of the series."""
    tally = Counter(keys)
    if len(keys) - len(tally) < max(_FEWEST_REPEATS, _LEAST_REPEATED_SHARE * len(keys)):
        return None
    repeated = [key for key, times in tally.items() if times > 1]
    in_most = 2 * len({key[1:] for key in repeated}) > len({key[1:] for key in tally})
    return repeated[0] if in_most else None


def _are_irregular(times: list[str]) -> bool:
    """Whether the times fall on any minute or second, at gaps of all lengths."""
    if len(times) < _FEWEST_MOMENTS or len({time[:10] for time in times}) == len(times):
        return False
    moments = sorted({datetime.fromisoformat(time[:19]) for time in times if len(time) > 10})
    gaps = sorted(int((b - a).total_seconds()) for a, b in pairwise(moments))
    if len(gaps) < _FEWEST_MOMENTS or gcd(*gaps) % 300 == 0:
        return False
    lower, median, upper = (gaps[len(gaps) * quarter // 4] for quarter in (1, 2, 3))
    return median > 5 * gcd(*gaps) and upper > 1.5 * lower
