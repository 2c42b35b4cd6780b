"""docs/api.md stays true to the code."""

import json
import re
from pathlib import Path
from typing import get_args

import pytest

from inar_engine.warnings import Code
from worker.kinds import KINDS
from worker.limits import Limits
from worker.schemas.faults import validate

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def table_under(heading):
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return dict(re.findall(r"^\| (.+?) \| (.+) \|$", section, re.MULTILINE)[1:])


def test_the_warning_codes_are_the_engines():
    assert {code.strip("`") for code in table_under("Warning codes")} == set(get_args(Code))


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_each_kind_has_its_route_fields_and_tables_listed(kind):
    assert f"`POST /v1/{kind.route}`" in table_under("Routes")
    assert re.findall(r"`(\w+)`", table_under("Tables")[kind.name]) == list(kind.tables)
    assert [
        name for name in kind.request.model_fields if not re.search(f'[`"]{name}[`"]', PAGE)
    ] == []


@pytest.mark.parametrize(
    ("name", "n_fits"), [("peyhardi", 225_000), ("shalbah", 48_000), ("semenas", 60_000)]
)
def test_the_papers_studies_are_accepted_whole(name, n_fits):
    body = json.loads((ROOT / "examples" / f"study-{name}.json").read_text())
    plan = KINDS["study"].plan(validate(KINDS["study"].request, body), Limits())
    replications = sum(len(range(*chunk["replications"])) for chunk in plan.chunks)
    assert replications * len(body["estimators"]) == n_fits
    assert 0 < plan.seconds < Limits().max_job_seconds
