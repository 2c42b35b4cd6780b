"""Compiling, or loading from the disk cache, all that any request could need."""

import contextlib
import fcntl
import hashlib
from pathlib import Path

from llvmlite import binding

from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.evaluation.diagnostics import diagnose
from inar_engine.kernel import cache
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelLike, ModelSpec
from inar_engine.selection.fitting import fit

_SERIES = [2, 1, 3, 0, 2, 4, 3, 1, 0, 1, 2, 5, 3, None, 1, 0, 0, 2, 3, 1, 4, 2, 1, 3]


def _marker() -> Path:
    processor = binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()
    here = Path(__file__).resolve()
    sources = map(cache.fingerprint, (here, here.parent / "catalogue" / "__init__.py"))
    digest = hashlib.sha256(" ".join((*sources, processor)).encode())
    return cache.directory() / f"complete-{digest.hexdigest()[:16]}"


def is_compiled() -> bool:
    """Whether `warm_up` will find everything in the disk cache."""
    return _marker().exists()


def warm_up() -> None:
    """Make every compiled function ready: a second from the cache, about a minute without."""
    with contextlib.ExitStack() as stack:
        if not is_compiled():
            # Processes that start together then compile once, and the others load its work.
            with contextlib.suppress(OSError):
                lock = stack.enter_context(_marker().with_suffix(".lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX)
        _use_everything()
        with contextlib.suppress(OSError):
            _marker().touch()


def _use_everything() -> None:
    families: list[ModelLike] = [
        *NAMED,
        *({"thinning": name, "innovation": "poisson"} for name in THINNINGS),
        *({"thinning": "binomial", "innovation": name} for name in INNOVATIONS),
        *({"name": "mittag-leffler-inar", "lags": [1, 2], "components": c} for c in (1, 2, 3)),
    ]
    for family in families:
        model = resolve(ModelSpec.parse(family))
        _ = model.drawing_layout, model.axes
    routes: list[ModelLike] = ["gp-inar", "b-inar", {"name": "p-inar", "lags": [1, 2]}, "auto"]
    routes.append({"thinning": "binomial", "innovation": "nonparametric"})
    routes.append({"name": "nb-inar", "season": 4, "drift": True})
    fit(_SERIES, "nginar", "cls")
    for route in routes:
        fitted = fit(_SERIES, route)
        fitted.forecast(3, totals=True)
        diagnose(fitted)
        fitted.process.simulate(1)
