"""Generating functions at many points."""

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import compiled


@compiled
def evaluate_polynomial(coefficients: Floats, real: Floats, imaginary: Floats, out: Floats) -> None:
    """Horner's rule at many complex points; `out` gets the real and the imaginary parts."""
    for index in range(len(coefficients) - 1, -1, -1):
        for k in range(len(real)):
            a, b = out[0, k], out[1, k]
            out[0, k] = a * real[k] - b * imaginary[k] + coefficients[index]
            out[1, k] = a * imaginary[k] + b * real[k]
