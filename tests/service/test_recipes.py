"""The README's request and the recipes, run as they are printed."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from service.files.options import FileOptions
from worker.kinds.examples import COUNTS

ROOT = Path(__file__).parents[2]
RECIPES = (ROOT / "docs" / "recipes.md").read_text()
ADDRESS = re.compile(r"(?:127\.0\.0\.1|localhost):8000")
DAYS = [date(2025, 3, 3) + timedelta(n) for n in range(len(COUNTS) + 14)]
AHEAD = [str(day) for day in DAYS[len(COUNTS) :]]

needs_curl = pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def recipe(heading, language):
    return blocks(RECIPES[RECIPES.index(f"## {heading}") :], language)[0]


@pytest.fixture
def run(service, tmp_path):
    """Runs code against the test's service, in a folder that holds sales.csv."""
    rows = (
        f"{name},{day},{times * count}\n"
        for day, count in zip(DAYS, COUNTS, strict=False)
        for name, times in (("bolts", 3), ("nuts", 1))
    )
    (tmp_path / "sales.csv").write_text("unique_id,ds,y\n" + "".join(rows))

    def run(code, program="bash", status=0):
        command = [program, "-c", ADDRESS.sub(service.url.removeprefix("http://"), code)]
        env = os.environ | {"no_proxy": "*"}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout

    return run


def assert_excerpt(excerpt, whole):
    """Objects may leave out fields and lists their ends. Decimals are rounded."""
    if isinstance(excerpt, dict):
        for name, part in excerpt.items():
            assert_excerpt(part, whole[name])
    elif isinstance(excerpt, list) and excerpt:
        for part, full in zip(excerpt, whole[: len(excerpt)], strict=True):
            assert_excerpt(part, full)
    elif isinstance(excerpt, Decimal):
        assert Decimal(whole).quantize(excerpt) == excerpt
    else:
        assert whole == excerpt


def forecast_in(folder):
    rows = csv.DictReader((folder / "forecast.csv").read_text().splitlines())
    return [(row["id"], row["time"]) for row in rows]


@needs_curl
def test_the_readmes_request_gives_the_answer_that_it_shows(run):
    readme = (ROOT / "README.md").read_text()
    request = next(block for block in blocks(readme, "bash") if "curl" in block)
    excerpt = blocks(readme[readme.index(request) :], "json")[0]
    assert_excerpt(json.loads(excerpt, parse_float=Decimal), json.loads(run(request)))


@needs_curl
def test_curl(run, tmp_path):
    run(recipe("curl", "bash"))
    assert [time for _, time in forecast_in(tmp_path)] == AHEAD[:7]
    assert "Forecast of bolts" in (tmp_path / "report.html").read_text()


def test_python(run):
    printed = run(recipe("Python", "python") + "print(forecast.shape[0])", sys.executable)
    assert re.search(rf"^nuts +{AHEAD[0]} ", printed, re.MULTILINE)
    assert printed.endswith("\n14\n")


@needs_curl
def test_the_nightly_job_can_be_repeated_and_feeds_the_panel(run, client, tmp_path):
    script = recipe("A nightly job", "bash")
    run(script.replace("wait=60", "wait=0"))  # so that it has to loop
    run(script)
    assert len(client.get("/v1/jobs?label=nightly-sales").json()["items"]) == 1

    (tmp_path / "sales.csv").write_text("the export failed")
    run(script, status=22)
    assert "no rows of counts" in (tmp_path / "job.json").read_text()
    assert forecast_in(tmp_path) == [(name, day) for name in ("bolts", "nuts") for day in AHEAD]

    query = json.loads(recipe("A Grafana panel", "json"))
    first = client.get(ADDRESS.split(query["url"])[1]).json()[0]
    assert first["time"] == AHEAD[0]
    for column in query["columns"]:
        cell = first[column["selector"].replace("\\", "")]
        assert isinstance(cell, int if column["type"] == "number" else str)


def test_the_page_on_files_lists_every_option():
    page = (ROOT / "docs" / "files.md").read_text()
    section = page[page.index("## Options") : page.index("## What is understood")]
    assert re.findall(r"^\| `(\w+)`", section, re.MULTILINE) == list(FileOptions.model_fields)
