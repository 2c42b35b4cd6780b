"""What a call on a data frame raises, and how it warns."""


class FrameError(ValueError):
    """The frame cannot be read as series, or every one of them failed."""


class ResultWarning(UserWarning):
    """Some numbers of the result should not be trusted unread."""


class SeriesFailedWarning(ResultWarning):
    """Some series failed, and are missing from the result."""
