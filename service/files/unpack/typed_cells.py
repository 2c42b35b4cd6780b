"""The typed values of a workbook or of Parquet, as the text that later stages read."""

import re
from datetime import datetime, timedelta
from decimal import Decimal

_LIKE_THOUSANDS = re.compile(r"-?[0-9]{1,3}\.[0-9]{3}")


def as_text(value: object) -> str:
    """A value in a spelling that has only one reading."""
    if value is None:
        return ""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | Decimal):
        text = f"{value:.15g}"  # the digits that a spreadsheet shows
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(value, datetime):
        # A spreadsheet's sums of fractions of a day fall just short of the second.
        if value.microsecond >= 990_000 and value.year < datetime.max.year:
            value += timedelta(seconds=1)
        return value.isoformat(timespec="seconds").removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
