"""docs/models.md stays true to the catalogue."""

import dataclasses

from docs.model_tables import PAGE, TABLES, refreshed
from inar_engine.catalogue import INNOVATIONS

TEXT = PAGE.read_text(encoding="utf-8")


def test_the_tables_are_current():
    assert refreshed(TEXT) == TEXT, "run: python -m docs.model_tables"
    assert [name for name in TABLES if f"<!-- table: {name} -->" not in TEXT] == []


def test_a_new_distribution_needs_no_edit_but_a_refresh(monkeypatch):
    monkeypatch.setitem(
        INNOVATIONS, "borel", dataclasses.replace(INNOVATIONS["bell"], name="borel")
    )
    assert "| `borel` | `innovation_mean` |" in refreshed(TEXT)
