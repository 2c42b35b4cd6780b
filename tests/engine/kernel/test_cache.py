"""The disk cache never serves stale code, and nothing that befalls it stops a start."""

import os
import subprocess
import sys

import pytest

from inar_engine.kernel import cache

SCRIPT = """
from inar_engine.kernel.numerics import exp
print(exp(0.0), len(exp.stats.cache_hits))
"""


def run_with(directory):
    environment = os.environ | {"INAR_CACHE_DIR": str(directory)}
    return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (blocked := tmp_path / "file").touch()
    assert run_with(blocked / "cache") == "1.0 0\n"


def test_a_damaged_file_is_compiled_again(tmp_path):
    assert run_with(tmp_path) == "1.0 0\n"
    (stored,) = tmp_path.glob("numerics-*/*")
    content = bytearray(stored.read_bytes())
    content[len(content) // 2] ^= 1
    stored.write_bytes(content)
    assert run_with(tmp_path) == "1.0 0\n"
    assert run_with(tmp_path) == "1.0 1\n"


@pytest.mark.parametrize(
    "statement",
    [
        "from engine.loops.callee import f",
        "from engine.loops import callee",
        "from engine.loops import f",
        "from .callee import f",
        "from . import callee",
        "from ..loops.callee import (\n    f,\n)",
        "import engine.loops.callee",
        "import engine.loops.callee as other",
        "def g():\n    from engine.loops.callee import f",
    ],
)
def test_a_change_to_what_a_module_imports_makes_it_stale(statement, tmp_path):
    def fingerprint(name, callee, unrelated):
        (loops := tmp_path / name / "engine" / "loops").mkdir(parents=True)
        (loops / "__init__.py").write_text("from engine.loops.callee import f")
        for module, text in ("caller", statement), ("callee", callee), ("unrelated", unrelated):
            (loops / f"{module}.py").write_text(text)
        return cache.fingerprint(loops / "caller.py", loops.parent)

    first = fingerprint("first", "f = 1", "")
    assert fingerprint("changed", "f = 2", "") != first
    assert fingerprint("same", "f = 1", "h = 3") == first
