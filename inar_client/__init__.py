"""A client of inar-service. It loads neither the engine nor Numba.

>>> from inar_client import Client
>>> forecasts = Client("http://127.0.0.1:8000").forecast(frame, horizon=8)  # doctest: +SKIP
"""

from inar_client.client import Client
from inar_client.errors import ClientError, JobCancelledError, ProblemError, WaitTimeoutError
from inar_frames import FrameError, ResultWarning, SeriesFailedWarning

__all__ = [
    "Client",
    "ClientError",
    "FrameError",
    "JobCancelledError",
    "ProblemError",
    "ResultWarning",
    "SeriesFailedWarning",
    "WaitTimeoutError",
]
