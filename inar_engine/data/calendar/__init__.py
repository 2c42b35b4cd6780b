"""Where the values of a series stand in time."""

from inar_engine.data.calendar.frequency import Frequency
from inar_engine.data.calendar.slots import Calendar

__all__ = ["Calendar", "Frequency"]
