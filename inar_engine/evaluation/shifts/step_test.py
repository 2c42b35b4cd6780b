"""A test for one step, at an unknown time, in the mean of an autocorrelated series."""

from typing import NamedTuple

import numpy as np

from inar_engine.arrays import Floats

SHORTEST_SEGMENT = 5
# A longer series is tested in the means of blocks, which bounds the work.
_MOST_BLOCKS = 300
_VALUES_FOR_TWO_LAGS, _MOST_PERSISTENCE = 60, 0.99
# The bootstrap stops early once this many draws have reached the statistic (Besag and Clifford).
_BATCHES, _ENOUGH_REACHED = (49, 150, 300, 500, 1000), 25
# In twice the log likelihood: by how much a trend must beat a constant, and a step a trend. A wider
# second margin loses doublings under autocorrelation, and a narrower one takes trends for steps.
_MARGIN_OVER_CONSTANT, _MARGIN_OVER_TREND = 2.0, 3.0


class StepTest(NamedTuple):
    position: int
    """Of the first value at the new level."""
    p_value: float
    has_trend: bool


def likeliest_step(values: Floats, rng: np.random.Generator, *, trending: bool) -> StepTest:
    """Quandt's (1960) largest likelihood ratio for a step, with its p-value by a wild bootstrap.

    The model is x[t] = a + sum_j b[j] x[t - j] + d 1(t >= time) + noise, so that the null
    hypothesis allows for autocorrelation. It has a quadratic trend as well, unless a step is
    plainly the better account of the values. Each bootstrap series is searched as the data are.

    Parameters
    ----------
    values
        At least three times `SHORTEST_SEGMENT`, none missing, and of about even variance.
    rng
        For the bootstrap.
    trending
        Whether the values are part of a series that is known to have a trend.
    """
    width = -(-len(values) // _MOST_BLOCKS)
    blocks = values[len(values) % width :].reshape(-1, width).mean(axis=1)
    if np.ptp(blocks) <= 1e-9 * blocks.max():
        return StepTest(0, 1.0, has_trend=False)
    x = ((blocks - blocks.mean()) / blocks.std())[None]
    n_lags = 1 + (x.size >= _VALUES_FOR_TWO_LAGS)
    basis = _polynomials(x.size - n_lags)
    has_trend = trending or _has_trend(x, n_lags, basis)
    fixed = basis if has_trend else basis[:1]
    statistic, reached, drawn = _search(x, n_lags, fixed)[1].max(), 0, 0
    for size in _BATCHES:
        draws = _bootstrap(x[0], n_lags, fixed, size, rng)
        reached += int(np.count_nonzero(_search(draws, n_lags, fixed)[1].max(axis=1) >= statistic))
        drawn += size
        if reached >= _ENOUGH_REACHED:
            break
    position = _best_position(values, len(fixed))
    return StepTest(position, (reached + 1) / (drawn + 1), has_trend)


def _has_trend(x: Floats, n_lags: int, basis: Floats) -> bool:
    """Whether a straight trend fits better than a constant, and about as well as a step."""
    (constant,), (gains,) = _search(x, n_lags, basis[:1])
    (trend,), _ = _search(x, n_lags, basis[:2])
    step = max(constant * (1 - gains.max()), 1e-300)
    over_constant, under_step = x.size * np.log([constant / trend, trend / step])
    return bool(over_constant > _MARGIN_OVER_CONSTANT and under_step < _MARGIN_OVER_TREND)


def _best_position(values: Floats, n_fixed: int) -> int:
    """The time of a step by least squares, allowing for lag-1 correlation about it."""
    size, correlation = len(values), 0.0
    columns = _polynomials(size)[:n_fixed]
    allowed = slice(SHORTEST_SEGMENT - 1, size - SHORTEST_SEGMENT)
    for _ in range(2):
        # After Cochrane and Orcutt's filter, a step is 1 at its time and 1 - correlation later.
        fixed = np.linalg.qr((columns[:, 1:] - correlation * columns[:, :-1]).T)[0].T
        filtered = values[1:] - correlation * values[:-1]
        rows = np.vstack([filtered - fixed @ filtered @ fixed, fixed])
        products = ((1 - correlation) * _sums_from(rows) + correlation * rows)[:, allowed]
        squares = 1 + (1 - correlation) ** 2 * np.arange(size - 2, -1, -1)[allowed]
        gains = products[0] ** 2 / (squares - (products[1:] ** 2).sum(axis=0))
        position = SHORTEST_SEGMENT + int(gains.argmax())
        design = np.vstack([columns, np.arange(size) >= position]).T
        errors = values - design @ np.linalg.lstsq(design, values)[0]
        correlation = min(max(errors[1:] @ errors[:-1] / max(errors @ errors, 1e-300), 0), 0.95)
    return position


def _polynomials(size: int) -> Floats:
    """Orthonormal rows of degree 0, 1 and 2."""
    return np.asarray(np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3, increasing=True))[0].T)


def _sums_from(rows: Floats) -> Floats:
    """Each row's product with a step at each time."""
    return np.asarray(rows[:, ::-1].cumsum(axis=1)[:, ::-1])


def _search(series: Floats, n_lags: int, fixed: Floats) -> tuple[Floats, Floats]:
    """For each row, its squared error with no step, and the share that a step at each time saves.

    By Frisch and Waugh, the errors and the steps are both taken apart from the other columns.
    """
    size = fixed.shape[1]
    allowed = slice(max(SHORTEST_SEGMENT - n_lags, 1), size - SHORTEST_SEGMENT + 1)
    squares = np.arange(size, 0, -1) - (_sums_from(fixed) ** 2).sum(axis=0)
    columns = [series[:, first : first + size] for first in range(n_lags + 1)]
    *lagged, errors = (column - column @ fixed.T @ fixed for column in columns)
    while lagged:
        unit = lagged.pop()
        unit = unit / np.sqrt(_dots(unit, unit) + 1e-12)
        *lagged, errors = (column - _dots(column, unit) * unit for column in (*lagged, errors))
        squares = squares - _sums_from(unit) ** 2
    left = _dots(errors, errors) + 1e-12
    gains = _sums_from(errors)[:, allowed] ** 2 / np.maximum(squares[:, allowed], 1e-6)
    return left[:, 0], gains / left


def _dots(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", a, b)[:, None])


def _bootstrap(
    x: Floats, n_lags: int, fixed: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """Series from the autoregression with no step, driven by its own errors with random signs."""
    n = len(x)
    design = np.vstack([*(x[first : first + n - n_lags] for first in range(n_lags)), fixed]).T
    coefficients = np.linalg.lstsq(design, x[n_lags:])[0]
    errors, slopes = x[n_lags:] - design @ coefficients, coefficients[:n_lags]
    # Least squares understates persistence (Marriott and Pope 1954), the more so beside a trend.
    persistence = slopes.sum()
    corrected = persistence + (len(fixed) + (2 + len(fixed)) * persistence) / n
    slopes[-1] += min(corrected, _MOST_PERSISTENCE) - persistence
    slopes /= max(float(np.abs(np.roots([1, *-slopes[::-1]])).max(initial=0)), 1.0) ** n_lags
    series = np.zeros((n, size))
    series[n_lags:] = errors[:, None] * (2 * rng.integers(2, size=(n - n_lags, size)) - 1)
    for t in range(n_lags, n):
        series[t] += slopes @ series[t - n_lags : t]
    return np.ascontiguousarray(series.T)
