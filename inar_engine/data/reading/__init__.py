"""From a series as people hold it to a Sample, with one count for each slot of its calendar.

`reader` takes a `draft` through the stages: `columns`, `dating` (or `aggregation`), `closing` and
`counts`.
"""

from inar_engine.data.reading.common import common_fields
from inar_engine.data.reading.fields import SeriesFields
from inar_engine.data.reading.reader import inspect_series, read_series

__all__ = ["SeriesFields", "common_fields", "inspect_series", "read_series"]
