"""Real series that live beside the checkout, because they belong to others."""

import csv
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs {relative} from the shared folder, which is not beside this checkout")
    return path


def real_series(name):
    with shared_file(f"data/series/{name}.csv").open(newline="") as file:
        return [int(row["count"]) for row in csv.DictReader(file)]
