"""Where each number lies in the arrays that the dynamic model's kernels share."""

# The states that move of themselves. The coefficients of the design's columns follow them.
LEVEL, TREND, TRANSIENT, MOMENTUM, FIRST_COLUMN = range(5)

# The settings of a filter. The gradient covers those before TREND_DAMPING.
(
    NOISE,
    CLUMPING,
    OUTLIER_RATE,
    DECAY,
    REVERSAL,
    SEASON_TAPER,
    LEVEL_TAPER,
    TREND_DAMPING,
    MOMENTUM_DAMPING,
    LOG_TYPICAL,
    SEASON_IN_TAPER,
    SHIFT_TO_LEVEL,
    REGULARITY,
    CAPACITY,
    N_SETTINGS,
) = range(15)

# What the filter records of each slot: the state's forecast, how the value bore on it, and
# what the backward pass needs besides.
(
    LOCATION,
    VARIANCE,
    MEAN,
    COVARIANCE,
    LOG_PROBABILITY,
    MOVE,
    VARIANCE_AFTER,
    SURPRISE,
    REGULAR,
    SEASON,
    LOADING,
    HEIGHT,
    TAPER,
    TRANSIENT_BEFORE,
    TRANSIENT_AHEAD,
    SURPRISE_BEFORE,
    N_RECORDED,
) = range(17)

# The vectors that the filter keeps of each slot.
STATE, GAIN, TRANSIENT_COLUMN_BEFORE, TRANSIENT_ROW, N_VECTORS = range(5)
