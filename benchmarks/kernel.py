"""Whether the inner loops use vector instructions, and how near the likelihood is to the limit."""

import re
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import inar_engine
from benchmarks.yardstick import real_series, seconds
from inar_engine.arrays import Floats
from inar_engine.data.sample import read
from inar_engine.kernel import likelihood, numerics, survivors
from inar_engine.kernel.layout import AFTER, BEFORE
from inar_engine.process.inar import InarProcess
from inar_engine.process.likelihood.transitions import count_transitions

# Packed multiplies and multiply-adds of doubles, on x86 and on ARM.
_VECTOR = re.compile(r"\b(?:v(?:fn?madd\d+|mul)pd\s.*?%([xyz]mm)|fm(?:la|ul)\s+v\d+\.(2d))")
_SIZE = 1_024  # two such tables stay in the first-level cache


def _vector_instructions(kernel: Any) -> str:
    """Compiled afresh with the same options, since code from the cache has no listing."""
    fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)
    fresh.compile(kernel.signatures[0])
    registers = ["".join(found) for found in _VECTOR.findall(*fresh.inspect_asm().values())]
    counts = [f"{registers.count(kind)} on {kind}" for kind in sorted(set(registers))]
    return ", ".join(counts) or "NONE"


@numba.njit(fastmath=True)
def _plain_dot(a: Floats, b: Floats, _j: int, low: int, high: int) -> float:
    total = 0.0
    for k in range(numba.uint64(low), numba.uint64(high)):
        total += a[k] * b[k]
    return total


def _rate(product: Callable[[Floats, Floats, int, int, int], float]) -> float:
    @numba.njit
    def repeat(a: Floats, b: Floats, times: int) -> None:
        for turn in range(times):
            a[turn % _SIZE] = 1e-4 * product(a, b, _SIZE - 1, 0, len(a))

    a, b = np.random.default_rng(0).random((2, _SIZE))
    return 1_000 * _SIZE / seconds(lambda: repeat(a, b, 1_000))


def _likelihood_rate(name: str) -> float:
    """One evaluation, tables and logarithms included, per term of its defining sums."""
    series = real_series(name)
    fitted = inar_engine.fit(series, "nb-inar").process
    assert isinstance(fitted, InarProcess)
    data = count_transitions(fitted.model, read(series))
    n_products = int((data.terms[:, [BEFORE, AFTER]].min(axis=1) + 1).sum())
    return n_products / seconds(lambda: data.log_terms(fitted.theta))


def main() -> None:
    inar_engine.warm_up()
    print("Vector multiplies in the compiled code")
    for kernel in likelihood.one_lag_at_a_time, survivors.thin:
        print(f"  {kernel.__name__:30}{_vector_instructions(kernel)}")
    dot = _rate(_plain_dot)
    rates = {"a plain dot product": dot, "the inner loop": _rate(numerics.convolve_at)}
    for name in "soap", "driver_casualties":
        rates[f"a likelihood of {name}"] = _likelihood_rate(name)
    print("Multiply-adds a second")
    for label, rate in rates.items():
        print(f"  {label:36}{rate / 1e9:6.2f} billion{rate / dot:6.0%}")


if __name__ == "__main__":
    main()
