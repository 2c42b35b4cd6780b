"""The fenced blocks of the docs, and a way to run them as a reader would.

Every python, sh and bash block of a page is run, in order, in one folder. That holds `sales.csv`,
links into the checkout, and each block that has a `title="NAME"`. The Python blocks share their
names. A block that cannot run so has `<!-- tested by tests/PATH.py::NAME -->` on the line before.
"""

import os
import re
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from tests.stack import environment
from worker.kinds.examples import COUNTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ADDRESS = re.compile(r"(?:127\.0\.0\.1|localhost):8000")
DAYS = [date(2025, 3, 3) + timedelta(n) for n in range(3 * len(COUNTS) + 14)]
AHEAD = [str(day) for day in DAYS[-14:]]
SHELLS = ("sh", "bash")

_BLOCK = re.compile(
    r'^(?:<!-- tested by (\S+) -->\n+)?( *)```(\w*)(?: title="([^"]+)")?\n(.*?)^\2```',
    re.DOTALL | re.MULTILINE,
)
# What starts a server, builds, installs, or names a host other than the test's own service.
_REACHES_OUT = re.compile(
    r"\binar +(?:serve|api|worker)\b|\b(?:docker|celery|npx|npm|pip|scripts/\w+)\b"
    r"|\b\w+://(?!(?:127\.0\.0\.1|localhost):8000\b)"
)
# A refusal is an answer to curl, and a pipe would hide its status anyway.
_STRICT_CURL = """curl() {
  local fail=--fail-with-body status=0
  [[ " $* " =~ \\ -[a-zA-Z]*f|--fail ]] && fail=
  command curl $fail "$@" || status=$?
  [ $status = 0 ] || echo "curl $*: $status" >> curl-failures
  return $status
}
"""


class Block(NamedTuple):
    language: str
    code: str
    line: int
    title: str | None = None
    tested_by: str | None = None

    @property
    def is_program(self):
        return self.language in ("python", *SHELLS)

    @property
    def reaches_out(self):
        return self.is_program and bool(_REACHES_OUT.search(self.code))


def blocks_of(text):
    return [
        Block(
            found[3],
            re.sub(f"(?m)^{found[2]}", "", found[5]),
            text.count("\n", 0, found.start(5)) + 1,
            found[4],
            found[1],
        )
        for found in _BLOCK.finditer(text)
    ]


class Reader:
    """Someone who tries the examples in a folder of their own, against a service."""

    def __init__(self, folder, url):
        self.folder, self.address = folder, url.removeprefix("http://")
        rows = (
            f"{name},{day},{times * count}\n"
            for day, count in zip(DAYS, 3 * COUNTS, strict=False)
            for name, times in (("bolts", 3), ("nuts", 1))
        )
        (folder / "sales.csv").write_text("unique_id,ds,y\n" + "".join(rows))
        for name in ("examples", "service"):
            (folder / name).symlink_to(ROOT / name)
        (folder / ".venv").symlink_to(sys.prefix)

    def run(self, *blocks, status=0):
        """What the blocks print. They run in a process of their own, from one program."""
        lines = [block.line for block in blocks if block.reaches_out]
        assert not lines, f"The blocks at lines {lines} are not safe to run: say what tests them."
        program = ["import pathlib, subprocess, sys", "names = {'__name__': '__main__'}"]
        for block in blocks:
            code = ADDRESS.sub(self.address, block.code)
            if block.title:
                program.append(f"pathlib.Path({block.title!r}).write_text({code!r}, 'utf-8')")
            elif block.language == "python":
                source = self.folder / f"line_{block.line}.py"  # The compiler's cache reads it.
                source.write_text(code)
                program.append(f"exec(compile({code!r}, {str(source)!r}, 'exec'), names)")
            elif block.language in SHELLS:
                command = ["bash", "-e", "-c", _STRICT_CURL + code]
                program.append(f"if status := subprocess.call({command!r}): sys.exit(status)")
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        env = environment() | {"no_proxy": "*", "PATH": path, "MPLBACKEND": "agg"}
        command = [sys.executable, "-u", "-c", "\n".join(program)]
        done = subprocess.run(
            command, cwd=self.folder, env=env, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == status, done.stdout[-2_000:] + done.stderr[-4_000:]
        failures = self.folder / "curl-failures"
        assert status or not failures.exists(), failures.read_text()
        return done.stdout
