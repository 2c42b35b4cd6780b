"""The benchmarks are run by hand. This keeps them importable, and their page complete."""

import importlib
import re
from pathlib import Path

from benchmarks.__main__ import NAMES

PAGE = (Path(__file__).parents[1] / "docs" / "benchmarks.md").read_text()


def test_every_benchmark_on_the_page_can_be_run():
    headings = " ".join(re.findall(r"^## .+", PAGE, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", headings)) == NAMES
    for name in NAMES:
        importlib.import_module(f"benchmarks.{name}")
