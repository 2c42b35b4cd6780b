"""Making the compiled code ready in one process, whose forks then share it."""

import gc

import inar_engine
from worker.logs import log


def load_kernels() -> None:
    if not inar_engine.is_compiled():
        log("compiling the kernels; this happens once and takes about a minute")
    inar_engine.warm_up()
    gc.freeze()  # The collector would otherwise write to the shared pages.
