"""Names for the array types that the engine passes around, and numbers that may not exist."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Records = NDArray[np.void]


def finite(value: float) -> float | None:
    """The value, or None if it is infinite or NaN."""
    return float(value) if math.isfinite(value) else None
