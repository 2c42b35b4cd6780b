"""Small pieces of work that between them use every compiled function.

`python -m inar_engine.warm_up_stages EXTENT` runs those that no other process has taken.
"""

import gc
import itertools
import os
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.data.sample import read
from inar_engine.evaluation.diagnostics import diagnose
from inar_engine.kernel import (
    compilation,
    negative_binomial_derivatives,
    newton,
    poisson_derivatives,
)
from inar_engine.kernel.dynamic import layout as dynamic_layout
from inar_engine.kernel.jit import FLOAT, FLOAT_ROWS, FLOATS, INT, INT_ROWS, INTS
from inar_engine.kernel.layout import DERIVATIVES, LAYOUTS, OBJECTIVE
from inar_engine.kernel.likelihood import log_likelihood
from inar_engine.kernel.parameter_space import AXES
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelLike, ModelSpec
from inar_engine.process.dynamic import one_step
from inar_engine.process.dynamic.forecast import forecast
from inar_engine.process.likelihood.one_step import tally
from inar_engine.selection.fitting import fit, process

Stages = dict[str, Callable[[], object]]

_SERIES = [2, 1, 3, 0, 2, 4, 3, 1, 0, 1, 2, 5, 3, 2, 1, 0, 0, 2, 3, 1, 4, 2, 1, 3]
_WITH_GAP = [*_SERIES[:13], None, *_SERIES[14:]]


def _use(*models: ModelLike) -> None:
    for model in models:
        fitted = fit(_WITH_GAP, model)
        fitted.forecast(3, totals=True)
        diagnose(fitted)
        fitted.process.simulate(1)


def _dynamic_tables() -> None:
    """All of a default fit's work that needs no filter, on made-up records of one."""
    records, settings = np.ones((1, dynamic_layout.N_RECORDED)), np.zeros(dynamic_layout.N_SETTINGS)
    settings[dynamic_layout.REGULARITY] = 1
    counts, times = np.ones(1), np.zeros(1, np.int64)
    forecast(records, np.zeros(1, bool), settings, (0.5,), True)
    one_step.residuals(counts, records, times, settings, 0)
    tally(one_step.blocks(records, times, settings), counts, 1)


def _inar_search() -> None:
    """The optimiser is compiled without being run, which would need the other stage's work too."""
    # The cache tells a call from Python from one by address, so these are such a call's types.
    types = INT, LAYOUTS, INT_ROWS, FLOAT_ROWS, FLOAT, AXES, FLOAT, FLOATS, INTS, FLOAT_ROWS
    cast(Any, newton.maximise).compile(types)
    OBJECTIVE.address(log_likelihood)
    DERIVATIVES.address(poisson_derivatives.derivatives)
    DERIVATIVES.address(negative_binomial_derivatives.derivatives)


def _inar_distributions() -> None:
    truth = process({"name": "nb-inar", "fixed": {"rho": 0.5, "mean": 2, "dispersion": 2}})
    sample = read(_SERIES)
    truth.residuals(sample, 0)
    truth.forecast(sample.values, 3, (0.5,), True, 0)
    list(truth.one_step_pmfs(sample))
    _ = resolve(ModelSpec("p-inar")).layout, resolve(ModelSpec("gp-inar")).layout


def _tables(models: list[ModelLike]) -> None:
    for spec in map(ModelSpec.parse, models):
        _ = resolve(spec).drawing_layout, resolve(spec).axes


_PAIRS: list[ModelLike] = [
    *({"thinning": name, "innovation": "poisson"} for name in THINNINGS),
    *({"thinning": "binomial", "innovation": name} for name in INNOVATIONS),
]
_MIXTURES: list[ModelLike] = [
    {"name": "mittag-leffler-inar", "lags": [1, 2], "components": n} for n in (1, 2, 3)
]
_SEVERAL_LAGS: list[ModelLike] = [
    {"thinning": "binomial", "innovation": "negative_binomial", "lags": [1, 2]},
    {"name": "p-inar", "lags": [1, 2], "season": 4},
    {"name": "nb-inar", "lags": [1, 2, 3, 4, 5]},
]
_NONPARAMETRIC = {"thinning": "binomial", "innovation": "nonparametric"}

# The longest come first, so that the processes end together.
_DEFAULT: Stages = {
    "dynamic-search": partial(fit, _SERIES, "dynamic"),
    "dynamic-tables": _dynamic_tables,
}
_INAR: Stages = {"inar-distributions": _inar_distributions, "inar-search": _inar_search}
_OTHERS: Stages = {
    "terms": partial(_use, {"name": "nb-inar", "season": 4}, {"name": "nb-inar", "drift": True}),
    "named": partial(_tables, [*NAMED, *_MIXTURES]),
    "orders": partial(_use, "gp-inar", "b-inar"),
    "lags": partial(_use, *_SEVERAL_LAGS),
    "pairs": partial(_tables, _PAIRS),
    "nonparametric": partial(_use, _NONPARAMETRIC),
    "moments": partial(fit, _SERIES, "nginar", "cls"),
    "dynamic-paths": partial(_use, "dynamic"),
}
_STAGES = {
    compilation.DEFAULT: _DEFAULT,
    compilation.INAR: _INAR,
    compilation.EVERYTHING: _DEFAULT | _INAR | _OTHERS,
}


def _extent(default_only: bool) -> str:
    return compilation.DEFAULT if default_only else compilation.EVERYTHING


def is_compiled(*, default_only: bool = False) -> bool:
    """Whether `warm_up` will find all that it needs in the disk cache.

    Parameters
    ----------
    default_only
        As for `warm_up`.
    """
    return compilation.marker(_extent(default_only)).exists()


def warm_up(*, default_only: bool = False) -> None:
    """Make compiled functions ready, so that no request waits for the compiler.

    What is not yet in the disk cache is compiled on every core. From there it loads in a second.

    Parameters
    ----------
    default_only
        Stop at what a default fit and its forecast need.
    """
    compilation.fill_cache(_extent(default_only))
    for stage in _STAGES[_extent(default_only)].values():
        stage()


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _compile_untaken(extent: str) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.disable()  # Collecting the compiler's many small objects would take a tenth of its time.
    # The second round waits for the stages that others took, and redoes any that they left undone.
    for wait, (name, stage) in itertools.product((False, True), _STAGES[extent].items()):
        with compilation.lock(name, wait=wait) as is_ours:
            if is_ours and not compilation.marker(name).exists():
                stage()
                compilation.mark(name)
        for smaller, stages in _STAGES.items():
            if all(compilation.marker(each).exists() for each in stages):
                compilation.mark(smaller)
    os._exit(0)


if __name__ == "__main__":
    _compile_untaken(sys.argv[1])
