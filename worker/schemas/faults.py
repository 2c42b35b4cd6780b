"""Turns pydantic's errors, and limits that were passed, into faults with pointers."""

from collections.abc import Iterable
from itertools import islice
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from inar_engine.data.faults import quote as quote
from worker.limits import Limits
from worker.schemas.base import MAX_FAULTS, Fault, RefusalError

ModelT = TypeVar("ModelT", bound=BaseModel)

_LONGEST_ECHO = 100
_PLAINER = {
    "missing": "This field is required.",
    "extra_forbidden": "There is no such field. See /docs for those that exist.",
    "model_type": "Input should be a JSON object.",
    "dict_type": "Input should be a JSON object.",
    "string_pattern_mismatch": (
        "Use up to 100 letters, digits and the signs _ . : - and begin with a letter or digit."
    ),
}


def validate(schema: type[ModelT], data: object, at: str = "") -> ModelT:
    """Read parsed JSON, found at the pointer `at`, as `schema`. Raises RefusalError."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        details = error.errors(include_url=False, include_context=False, include_input=False)
        raise RefusalError(*(_fault(detail, at) for detail in details[:MAX_FAULTS])) from None


def _fault(error: ErrorDetails, at: str) -> Fault:
    message = _PLAINER.get(error["type"], error["msg"].removeprefix("Value error, "))
    path = (part for part in error["loc"] if part != "[key]")
    return Fault(at + pointer(*path), message.removesuffix(".") + ".")


def pointer(*path: str | int) -> str:
    """The JSON pointer (RFC 6901) of a path."""
    parts = (str(part)[:_LONGEST_ECHO].encode(errors="replace").decode() for part in path)
    return "".join("/" + part.replace("~", "~0").replace("/", "~1") for part in parts)


def errors_at(messages: Iterable[tuple[int, str]]) -> ValidationError:
    """For a validator of a list to raise: one error at each of the first few indices."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("item", "{message}", {"message": message}),
            loc=(index,),
            input=None,
        )
        for index, message in islice(messages, MAX_FAULTS)
    ]
    return ValidationError.from_exception_data("list", details)


def over_limit(limits: Limits, name: str, found: float, what: str, at: str) -> Fault:
    """The fault for `found`, which `what` leads up to, being past the limit called `name`."""
    shown = f"{found:,.0f}" if found < 1e18 else "more than 10^18"
    return Fault(at, f"{what} {shown}, over the limit of {getattr(limits, name):,.12g} ({name}).")


def hold_to_limit(limits: Limits, name: str, found: float, what: str, at: str) -> None:
    if found > getattr(limits, name):
        raise RefusalError(over_limit(limits, name, found, what, at))
