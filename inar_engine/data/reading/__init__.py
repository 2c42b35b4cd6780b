"""From a series as people hold it to a Sample, with one count for each slot of its calendar."""

from inar_engine.data.reading.fields import SeriesFields
from inar_engine.data.reading.reader import inspect_series, read_series

__all__ = ["SeriesFields", "inspect_series", "read_series"]
