"""Short ways to call the CSV reader."""

from urllib.parse import parse_qsl

import pytest

from service.files.options import read_options
from service.files.reading import read_file
from worker.limits import Limits
from worker.schemas.base import RefusalError
from worker.schemas.requests import FitRequest

DEFAULT_LIMITS = Limits()


def read(file, query="", *, many=False, limits=DEFAULT_LIMITS, request=FitRequest):
    body = file.encode() if isinstance(file, str) else file
    return read_file(body, read_options(request, parse_qsl(query)), limits, many=many)


def one(file, query=""):
    (series,) = read(file, query).series.values()
    return series


def values_by_id(file, query=""):
    return {name: each["values"] for name, each in read(file, query, many=True).series.items()}


def refused(file, query="", **how):
    with pytest.raises(RefusalError) as caught:
        read(file, query, **how)
    return caught.value.faults[0]


def warnings_of(reading):
    return " ".join(warning.message for warning in reading.warnings)


def choices_of(file, query="", **how):
    """What a refusal offers, by option."""
    with pytest.raises(RefusalError) as caught:
        read(file, query, **how)
    return {choice.option: choice.values for choice in caught.value.choices}
