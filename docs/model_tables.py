"""Writes the tables of models.md from the catalogue. Run `python -m docs.model_tables`."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import inar_engine
from inar_engine.catalogue import INNOVATIONS, NAMED, THINNINGS
from inar_engine.catalogue.definitions import Nested
from inar_engine.catalogue.pairs import PREFIX
from inar_engine.catalogue.parameters import RHO, Parameter, Rule
from inar_engine.description import ALWAYS_DERIVED
from inar_engine.estimation.moments.identification import to_fix
from inar_engine.model.resolution import resolve
from inar_engine.model.spec import ModelSpec

PAGE = Path(__file__).with_name("models.md")
_MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_DESCRIBED = inar_engine.describe()
_INAR = [model for model in _DESCRIBED["models"] if model["name"] in NAMED]

Rows = Iterator[Sequence[str]]


def _code(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _names(parameters: Iterable[Parameter], prefix: str = "") -> str:
    return _code(prefix + parameter.name for parameter in parameters)


def _contained(nested: Iterable[Nested]) -> str:
    return _code(n.name if isinstance(n.name, str) else " + ".join(n.name) for n in nested)


def _statements(rules: Iterable[Rule]) -> str:
    return "; ".join(rule.statement for rule in rules)


def models() -> Rows:
    yield "model", "what it is", "parameters", "authors"
    for name, family in NAMED.items():
        yield f"`{name}`", family.summary, _names((RHO, *family.parameters)), family.authors


def structure() -> Rows:
    yield "model", "thinning", "contains", "lags", "condition"
    for model in _INAR:
        family = NAMED[model["name"]]
        yield (
            f"`{family.name}`",
            family.thinning.name.replace("_", " "),
            _contained(family.contains),
            ", ".join(model["structures"]),
            _statements(family.rules),
        )


def thinnings() -> Rows:
    yield "thinning", "parameters", "contains"
    for name, thinning in THINNINGS.items():
        yield f"`{name}`", _names((RHO, *thinning.parameters)), _contained(thinning.contains)


def innovations() -> Rows:
    yield "innovation", "parameters", "contains", "condition"
    for name, one in INNOVATIONS.items():
        parameters = _names(one.parameters, PREFIX).replace("_0`", "_0`, `innovation_pmf_1`, …")
        yield f"`{name}`", parameters, _contained(one.contains), _statements(one.rules)


def _stop(edge: float, stop: float) -> str:
    if edge == stop:
        return ""
    shown = f"1 - {1 - stop:.0e}" if math.isclose(stop, 1, rel_tol=1e-3) else f"{stop:g}"
    return re.sub(r"e\+?(-?)0", r"e\1", shown)


def parameters() -> Rows:
    yield "parameter", "meaning", "range", "floor", "cap", "in"
    users: dict[Parameter, list[str]] = {RHO: []}
    for definitions in (NAMED, THINNINGS, INNOVATIONS):
        for name, definition in definitions.items():
            for parameter in definition.parameters:
                if not parameter.name.startswith((PREFIX, "pmf_")):
                    users.setdefault(parameter, []).append(name)
    for p, names in sorted(users.items(), key=lambda item: item[0].name):
        yield (
            f"`{p.name}`",
            p.meaning,
            p.range + (", whole" if p.whole else ""),
            _stop(p.lower, p.floor),
            _stop(p.upper, p.cap),
            _code(names) if 0 < len(names) < 6 else "most" if names else "all",
        )


def symbols() -> Rows:
    yield "model", "also returned under `derived`", "a set that `fixed` accepts instead"
    for model in _INAR:
        own = [name for name in model["derived"] if name not in ALWAYS_DERIVED]
        if own or model["paper_parameters"]:
            yield f"`{model['name']}`", _code(own), _code(model["paper_parameters"] or ())


def methods() -> Rows:
    yield "`method`", "what it does"
    for method in _DESCRIBED["methods"]:
        yield f"`{method['name']}`", method["summary"]


def moments() -> Rows:
    yield "model", "to use `yw` or `cls`, fix"
    for name in NAMED:
        if names := to_fix(resolve(ModelSpec(name))):
            yield f"`{name}`", re.sub(r"(^|, )(\w+)", r"\1`\2`", ", ".join(names))


TABLES = {
    rows.__name__: rows
    for rows in (models, structure, thinnings, innovations, parameters, symbols, methods, moments)
}


def _markdown(rows: Rows) -> str:
    header, *body = ([cell.replace("|", r"\|") for cell in row] for row in rows)
    lines = [f"| {' | '.join(row)} |\n" for row in (header, *body)]
    return "".join([lines[0], "|---" * len(header) + "|\n", *lines[1:]])


def refreshed(page: str) -> str:
    """The page, with each marked table as the catalogue has it now."""
    return _MARKED.sub(lambda found: found[1] + _markdown(TABLES[found[2]]()) + found[3], page)


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
