"""Data frames to requests, and tables to data frames, for the library and the client alike.

It imports neither the engine nor HTTPX. `FrameCalls` leaves open only where a request is run.
"""

from inar_frames.calls import FrameCalls, Json, Tables
from inar_frames.errors import FrameError, ResultWarning, SeriesFailedWarning

__all__ = ["FrameCalls", "FrameError", "Json", "ResultWarning", "SeriesFailedWarning", "Tables"]
