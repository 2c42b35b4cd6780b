"""Release 1 beside this checkout, so that both can be timed in one run."""

import functools
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

RELEASE_1 = "845e15a"
CHECKOUT = Path(__file__).resolve().parents[1]


@functools.cache
def _unpacked() -> tempfile.TemporaryDirectory[str]:
    command = ["git", "-C", str(CHECKOUT), "archive", RELEASE_1, "inar_engine", "worker", "service"]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(f"skipped: it needs commit {RELEASE_1} in this clone's history")
    folder = tempfile.TemporaryDirectory(prefix="inar-release-")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder.name, filter="data")
    return folder


def source() -> Path:
    """A folder with the packages of release 1. It goes when this process ends."""
    return Path(_unpacked().name)


def environment(packages: Path, **settings: str) -> dict[str, str]:
    """For a process that imports the packages in this folder, whatever its working directory."""
    return os.environ | {"PYTHONPATH": str(packages), "PYTHONSAFEPATH": "1", **settings}


def run(packages: Path, script: str | Path, *arguments: str, **settings: str) -> Any:
    """Run a script on these packages, and read the JSON that it prints."""
    command = [sys.executable, str(script), *arguments]
    env = environment(packages, **settings)
    return json.loads(subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout)
