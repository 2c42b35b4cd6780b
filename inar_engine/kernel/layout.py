"""What the kernels are told about a model and a series, and the signatures of their plug-ins.

Parameters are one vector, `theta`: the lags' weights (a mixture only), the rhos, then the rest.
"""

import numba
import numpy as np

from inar_engine.kernel.jit import (
    BOOL,
    FLOAT,
    FLOAT_ROWS,
    FLOATS,
    GENERATOR,
    INT,
    INT_ROWS,
    VOID,
    Plugin,
)

LAYOUT = np.dtype(
    [
        ("n_lags", "i8"),
        ("n_weights", "i8"),
        ("n_rhos", "i8"),
        ("arrivals", "i8"),  # a TABLE
        ("arrivals_from", "i8"),  # where its parameters start in theta
        ("row", "i8"),  # the thinning's ROW and DRAW, unless it is quasi-Pólya
        ("draw", "i8"),
        ("independent", "i8"),  # each unit leaves a zero-modified geometric count, on its own
        ("split", "i8"),  # the TABLE whose quasi-Pólya split the thinning is, if any
        ("n_shared", "i8"),  # how many of that table's parameters rho divides; 0 for binomial
        ("step", "i8"),  # TERMS for values whose predecessors were observed
        ("bridge", "i8"),  # TERMS across gaps
        ("states", "i8"),  # how many counts a bridge sums over
        ("closed", "i8"),  # h steps are one step at rho^h
        ("named_margin", "i8"),  # the arrivals at rho = 0 are the margin
        ("derivatives", "i8"),  # the objective's DERIVATIVES, if it has them
    ]
)
LAYOUTS = numba.from_dtype(LAYOUT)[::1]

# Columns of `terms`, the distinct transitions of a series, sorted by gap and first lagged value.
# With p lags, p lagged values follow from BEFORE, then for each lag the rows in its sorted order.
WEIGHT, GAP, AFTER, BEFORE = 0, 1, 2, 3
# The gap before a value that is drawn from the margin. It also bounds gaps and counts.
FOREVER = 2**21 - 1

# What to compute for each term: P(X = x), P(X < x) or P(X > x), given the past.
EQUAL, BELOW, ABOVE = 0, 1, 2

TABLE = Plugin(VOID, FLOATS, FLOATS)
"""(parameters, out): the log pmf at 0, 1, ..."""
ROW = Plugin(VOID, INT, FLOAT, FLOATS, FLOATS)
"""(count, rho, the parameters after the rhos, out): the log pmf of the survivors of `count`."""
DRAW = Plugin(INT, GENERATOR, INT, FLOAT, FLOATS)
"""(generator, count, rho, the parameters after the rhos): a number of survivors."""
RULE = Plugin(BOOL, FLOATS)
"""(parameters): whether they lie in the valid region."""
TERMS = Plugin(VOID, FLOATS, LAYOUTS, INT_ROWS, INT, FLOATS)
"""(theta, layout, terms, EQUAL | BELOW | ABOVE, out): each term's log probability."""
OBJECTIVE = Plugin(FLOAT, FLOATS, LAYOUTS, INT_ROWS, FLOAT_ROWS)
"""(theta, layout, terms, reals): the value to maximise. `reals` is the objective's own."""
DERIVATIVES = Plugin(BOOL, FLOATS, LAYOUTS, INT_ROWS, FLOAT_ROWS, FLOAT_ROWS)
"""(an OBJECTIVE's arguments, out): whether `out` got its Hessian, and below that its gradient."""

call_derivatives = DERIVATIVES.call
call_table, call_row, call_draw = TABLE.call, ROW.call, DRAW.call
call_rule, call_terms, call_objective = RULE.call, TERMS.call, OBJECTIVE.call
