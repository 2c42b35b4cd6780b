"""What the README's request and the recipes give. tests/test_docs.py runs every example."""

import csv
import json
import re
import shutil
from decimal import Decimal
from itertools import pairwise

import pytest

from service.files.options import FileOptions
from tests.doc_examples import ADDRESS, AHEAD, ROOT, Reader, blocks_of

RECIPES = (ROOT / "docs" / "recipes.md").read_text()

needs_curl = pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")


def recipe(heading, language):
    blocks = blocks_of(RECIPES[RECIPES.index(f"## {heading}") :])
    return next(block for block in blocks if block.language == language)


@pytest.fixture
def run(service, tmp_path):
    return Reader(tmp_path, service.url).run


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
    blocks = blocks_of((ROOT / "README.md").read_text())
    request, excerpt = next(pair for pair in pairwise(blocks) if pair[1].language == "json")
    files = [block for block in blocks if block.title]
    answer = json.loads(run(*files, request))
    assert_excerpt(json.loads(excerpt.code, parse_float=Decimal), answer)


@needs_curl
def test_curl(run, tmp_path):
    run(recipe("curl", "bash"))
    assert [time for _, time in forecast_in(tmp_path)] == AHEAD[:7]
    assert "Forecast of bolts" in (tmp_path / "report.html").read_text()


@needs_curl
def test_the_nightly_job_can_be_repeated_and_feeds_the_panel(run, client, tmp_path):
    script = recipe("A nightly job", "bash")
    run(script._replace(code=script.code.replace("wait=60", "wait=0")))  # so that it has to loop
    run(script)
    assert len(client.get("/v1/jobs?label=nightly-sales").json()["items"]) == 1

    (tmp_path / "sales.csv").write_text("the export failed")
    run(script, status=22)
    assert "no rows of counts" in (tmp_path / "job.json").read_text()
    assert forecast_in(tmp_path) == [(name, day) for name in ("bolts", "nuts") for day in AHEAD]

    query = json.loads(recipe("A Grafana panel", "json").code)
    first = client.get(ADDRESS.split(query["url"])[1]).json()[0]
    assert first["time"] == AHEAD[0]
    for column in query["columns"]:
        cell = first[column["selector"].replace("\\", "")]
        assert isinstance(cell, int if column["type"] == "number" else str)


def test_the_page_on_files_lists_every_option():
    page = (ROOT / "docs" / "files.md").read_text()
    section = page[page.index("## Options") : page.index("## What is understood")]
    assert re.findall(r"^\| `(\w+)`", section, re.MULTILINE) == list(FileOptions.model_fields)
