"""Small symmetric systems on a subset of the axes. LAPACK's call would cost more than they do."""

import math

import numpy as np

from inar_engine.arrays import Floats, Ints
from inar_engine.kernel.jit import compiled, in_place


@in_place
def factor(matrix: Floats, damping: float, used: Ints, least: float, lower: Floats) -> int:
    """Cholesky's factor of matrix + damping I; return the first axis that fails, or -1.

    An axis fails when the earlier ones leave it no more than `least` of its diagonal.
    """
    for i in range(len(used)):
        for j in range(i + 1):
            lower[i, j] = 1.0 if i == j else 0.0
            if used[i] and used[j]:
                value = matrix[i, j] + (damping if i == j else 0.0)
                for k in range(j):
                    value -= lower[i, k] * lower[j, k]
                if i == j and not value > least * abs(matrix[i, i]):
                    return i
                lower[i, j] = math.sqrt(value) if i == j else value / lower[j, j]
    return -1


@in_place
def solve(lower: Floats, vector: Floats) -> None:
    """Solve in place. The entries of unused axes stay as they are."""
    for i in range(len(vector)):
        for k in range(i):
            vector[i] -= lower[i, k] * vector[k]
        vector[i] /= lower[i, i]
    for i in range(len(vector) - 1, -1, -1):
        for k in range(i + 1, len(vector)):
            vector[i] -= lower[k, i] * vector[k]
        vector[i] /= lower[i, i]


@compiled
def inverse(matrix: Floats) -> Floats:
    """Of a positive definite matrix. One that rounding has left indefinite is damped first."""
    n, damping = len(matrix), 0.0
    lower, found, used = np.empty((n, n)), np.zeros((n, n)), np.ones(n, np.int64)
    for _ in range(40):
        failed = factor(matrix, damping, used, 0.0, lower)
        if failed < 0:
            break
        damping = max(10 * damping, 1e-14 * abs(matrix[failed, failed]))
    for k in range(n):
        found[k, k] = 1.0
        solve(lower, found[k])
    return found
