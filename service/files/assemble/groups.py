"""Which rows belong to which series."""

from typing import Any

from service.files.assemble.ordering import Rows
from service.files.decode import composed
from service.files.messages import listed, quoted, refusal
from service.files.roles.layout import Layout
from service.files.table import Table

Groups = dict[str | None, Rows]
"""By id; or, where the columns name the series, all rows under None."""


def group_rows(table: Table, layout: Layout) -> Groups:
    ids = layout.ids
    if not ids:
        return {None: range(len(layout.values[0].cells))}
    spelt = [{cell: composed(cell) for cell in column.tally} for column in ids]
    parts = (map(names.__getitem__, c.cells) for names, c in zip(spelt, ids, strict=True))
    groups: dict[Any, list[int]] = {}
    for row, name in enumerate(map("/".join, zip(*parts, strict=True))):
        groups.setdefault(name, []).append(row)
    if "" in groups:
        place = table.where(ids[0], groups[""][0])
        raise refusal(f"{place}: the id is missing. Every row needs one.", "id")
    return dict(groups)


def selected(groups: Groups, layout: Layout, select: str | None, *, many: bool) -> Groups:
    """The one that `select` names; or all, if the job takes as many."""
    ids = [name for name in groups if name is not None]
    if select and ids:
        wanted = composed(select)
        alike = (
            [wanted] if wanted in groups else [n for n in ids if n.casefold() == wanted.casefold()]
        )
        if len(alike) != 1:
            detail = f"No series has the id {quoted(select)}. The ids are {listed(ids)}."
            raise refusal(detail, "select", select=ids)
        return {alike[0]: groups[alike[0]]}
    if len(groups) > 1 and not many:
        raise refusal(
            f"The file holds {len(groups):,} series, told apart by {quoted(layout.ids[0].name)}: "
            f"{listed(ids)}. Pick one with select, fit them all as a batch, or make one series of "
            "all rows with aggregate and frequency.",
            "select",
            select=ids,
        )
    return groups
