"""Where the values of a series stand in time.

`times` reads them into `moments`; `inference` finds one of the `grids` behind them, and
`placement` makes of that a `Calendar`, with its `zones`, `holidays` and `closures`.
"""

from inar_engine.data.calendar.frequency import Frequency
from inar_engine.data.calendar.slips import corrected_years
from inar_engine.data.calendar.slots import Calendar

__all__ = ["Calendar", "Frequency", "corrected_years"]
