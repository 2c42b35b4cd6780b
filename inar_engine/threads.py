"""Linear algebra on one thread, as in every worker process."""

import functools
from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController

# Finding the libraries takes milliseconds, and limiting them microseconds.
_controller = functools.cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Within it, the last digits of a result do not depend on the number of cores."""
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
