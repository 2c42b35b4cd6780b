"""docs/operations.md has one row for every setting, limit and metric, and no other."""

import re
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from tests.samples import B
from worker.settings import Settings, variable

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "operations.md").read_text()


def rows(prefix):
    """The first two cells of each row that starts with such a name."""
    return re.findall(rf"^\| `({prefix}\w+)` \| ([^|]*?) ?\|", PAGE, re.MULTILINE)


def test_every_variable_has_one_row():
    sources = (ROOT / "inar_engine").rglob("*.py")
    engines = {name for path in sources for name in re.findall(r'"(INAR_\w+)"', path.read_text())}
    known = [*map(variable, Settings.model_fields), *engines]
    assert sorted(name for name, _ in rows("INAR_")) == sorted(known)


def test_the_defaults_are_those_of_the_code():
    stated = dict(rows("INAR_"))
    for name, value in Settings():
        if type(value) in (int, float):
            value = "the cores" if name == "workers" else f"{value:,.12g}"
        elif value in (None, ()):
            value = "none"
        assert stated[variable(name)] == str(value).lower(), name


def test_every_metric_has_one_row_with_its_labels(client):
    # An owner's gauges are there once the owner has a job.
    client.post("/v1/fits", json={"series": B, "model": "p-inar"}).raise_for_status()
    served = [
        (
            family.name + "_total" * (family.type == "counter"),
            sorted(family.samples[0].labels.keys() - {"le"}),
        )
        for family in text_string_to_metric_families(client.get("/metrics").text)
    ]
    stated = [(name, re.findall(r"`(\w+)`", labels)) for name, labels in rows("inar_")]
    assert sorted(stated) == sorted(served)
