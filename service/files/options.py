"""The query string that comes with a file: how to read it, and what to do with its series."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from service.files import column_names as names
from service.files.messages import quoted, refusal
from service.files.parse.date_formats import month_named
from worker.schemas.base import JobRequest, Json, Strict
from worker.schemas.faults import pointer, validate
from worker.schemas.model import Model
from worker.schemas.requests import BatchRequest
from worker.schemas.series import Series

Text = Annotated[str, Field(min_length=1, max_length=10_000)]
Mark = Annotated[str, Field(min_length=1, max_length=100)]


def _month_number(value: object) -> object:
    return (month_named(value) or value) if isinstance(value, str) else value


class FileOptions(Strict):
    """Each is found from the file where it is not given. A column is a name, or a number from 1."""

    value: Text | None = Field(
        default=None, description="The column of counts; in wide form, a list of columns."
    )
    time: Text | None = Field(
        default=None,
        description="The column of times; a list such as `year,month`; or `none` for file order.",
    )
    id: Text | None = Field(
        default=None,
        description="The column, or list of columns, that tells the series apart; or `none`.",
    )
    covariates: Text | None = Field(default=None, description="A list of columns of covariates.")
    exposure: Text | None = Field(
        default=None, description="The column to which the mean is proportional."
    )
    select: Text | None = Field(default=None, description="The id of the one series to use.")
    series_in: Literal["columns", "rows"] | None = Field(
        default=None, description="Whether a series runs down a column or along a row."
    )
    header: int | None = Field(
        default=None, ge=0, description="The number of the line that names the columns; 0 for none."
    )
    encoding: Text | None = Field(default=None, description="Such as `cp1252` or `shift_jis`.")
    separator: Literal["comma", "semicolon", "tab", "pipe", "space", "none"] | None = Field(
        default=None, description="What stands between the cells."
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark. The other one then groups thousands."
    )
    date_order: Literal["dmy", "mdy", "ymd", "my", "ym", "dm", "md"] | None = Field(
        default=None, description="The order of day, month and year in the dates."
    )
    empty_rows: Literal["skip", "missing"] | None = Field(
        default=None, description="Whether an empty line is skipped, or is a missing value."
    )

    empty: Literal["missing", "zero"] | None = Field(
        default=None, description="What an empty cell or a dash is; by default, missing."
    )
    missing: Annotated[list[Mark], Field(max_length=100)] | None = Field(
        default=None, description="Further marks for a missing value, such as `<5,X,9999`."
    )
    week: Literal["iso", "mmwr"] | None = Field(
        default=None, description="Whether numbered weeks begin on Monday, or on Sunday."
    )
    year_start: Annotated[int, Field(ge=1, le=53), BeforeValidator(_month_number)] | None = Field(
        default=None, description="The month, or the week, in which a year column's years begin."
    )
    sheet: Text | None = Field(
        default=None, description="A workbook's sheet, by name or by number from 1."
    )
    member: Text | None = Field(default=None, description="The file to read in a zip archive.")

    def column_keys(self) -> set[str]:
        lists = filter(None, (self.value, self.time, self.id, self.covariates, self.exposure))
        return {names.key(name) for listing in lists for name in listing.split(",")}


Place = Literal["file", "request", "series", "model"]


@dataclass(frozen=True)
class Option:
    name: str
    place: Place
    description: str
    schema: Json
    """A JSON schema of one type: string, integer, number, boolean or array."""
    types: frozenset[str]
    """The types of all the forms that the field takes."""


@dataclass(frozen=True)
class Options:
    file: FileOptions
    request: Json
    """The request's fields, but for the series."""
    series: Json
    """Fields that each series takes."""
    is_batch: bool
    """Whether the caller has asked for many series, and not just allowed them."""


@cache
def options_of(request: type[JobRequest]) -> dict[str, Option]:
    """Every option, from the schemas themselves, so that a new field is an option at once."""
    found = [
        *_fields(request, "request", leave={"series"}),
        *_fields(Series, "series", leave={"values", "times", "covariates"}),
        *(_fields(Model, "model", leave={"name"}) if "model" in request.model_fields else ()),
        *_fields(FileOptions, "file", leave=set()),
    ]
    return {option.name: option for option in found}


def _fields(model: type[BaseModel], place: Place, leave: set[str]) -> Iterator[Option]:
    document = model.model_json_schema()
    for name, schema in document["properties"].items():
        if name not in leave:
            schema = _resolved(schema, document.get("$defs", {}))
            types = frozenset(form.get("type", "") for form in _forms(schema))
            yield Option(name, place, schema.get("description", ""), _plain(schema), types)


def _resolved(schema: Json, definitions: Json) -> Json:
    """With each reference replaced by what it names, but for the fields of objects."""
    if "$ref" in schema:
        named = definitions[schema["$ref"].rpartition("/")[2]]
        return {"type": "object"} if "properties" in named else _resolved(named, definitions)
    if "anyOf" in schema:
        return schema | {"anyOf": [_resolved(each, definitions) for each in schema["anyOf"]]}
    if "items" in schema:
        return schema | {"items": _resolved(schema["items"], definitions)}
    return schema


def _plain(schema: Json) -> Json:
    """Of a union, the form that a query string holds best. An object is written as JSON text."""
    forms = [form for form in _forms(schema) if form.get("type") not in (None, "null", "object")]
    form = next((f for f in forms if f["type"] == "array"), forms[0] if forms else None)
    if form is None:
        return {"type": "string"}
    form = {
        key: value for key, value in form.items() if key not in ("title", "default", "description")
    }
    return form | {"items": _plain(form["items"])} if form["type"] == "array" else form


def _forms(schema: Json) -> list[Json]:
    return (
        [form for each in schema["anyOf"] for form in _forms(each)]
        if "anyOf" in schema
        else [schema]
    )


def read_options(request: type[JobRequest], query: Sequence[tuple[str, str]]) -> Options:
    known = options_of(request)
    texts: dict[str, list[str]] = {}
    for name, text in query:
        if name not in known:
            detail = f"There is no option {quoted(name)}. The options are {', '.join(known)}."
            raise refusal(detail, pointer(name)[1:])
        texts.setdefault(name, []).append(text)

    places: dict[Place, Json] = {"file": {}, "request": {}, "series": {}, "model": {}}
    for name, given in texts.items():
        option = known[name]
        is_list = option.schema["type"] == "array" or name in ("value", "covariates")
        if len(given) > 1 and not is_list:
            raise refusal(f"The option {name} is given more than once.", name)
        places[option.place][name] = _read(",".join(given), option)

    fields = places["request"]
    if places["model"]:
        named = fields.get("model", {} if "thinning" in places["model"] else "auto")
        fields["model"] = (named if isinstance(named, dict) else {"name": named}) | places["model"]
    validate(Series, places["series"])  # once, and not as a fault of each series
    return Options(
        validate(FileOptions, places["file"]), fields, places["series"], request is BatchRequest
    )


def _read(text: str, option: Option) -> Any:
    if "object" in option.types and text.startswith("{"):
        return _json(text)
    if "string" in option.types and "," not in text and not text.startswith("["):
        # A field may take a word or else a list, as `holidays` does.
        return text if "array" in option.types else _value(text, option.schema)
    return _value(text, option.schema)


def _value(text: str, schema: Json) -> Any:
    if schema["type"] == "string":
        return text
    if schema["type"] != "array":
        return _json(text.lower() if schema["type"] == "boolean" else text)
    if text.startswith("[") and isinstance(whole := _json(text), list):
        return whole
    return [_value(part.strip(), schema["items"]) for part in text.split(",") if part.strip()]


def _json(text: str) -> Any:
    """Text that is no JSON stays text, for the schema to say what it expected."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
