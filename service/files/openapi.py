"""What files add to the OpenAPI document."""

from typing import Any

from service.files import takes_files
from service.files.options import options_of
from worker.kinds.base import JobKind
from worker.kinds.examples import COUNTS
from worker.schemas.base import JobRequest, Json


def query_parameters(kind: JobKind[Any]) -> list[Json]:
    request: type[JobRequest] = kind.request
    return [
        {
            "name": option.name,
            "in": "query",
            "description": f"With a file only. {option.description}".strip(),
            "schema": option.schema,
        }
        for option in (options_of(request).values() if takes_files(kind) else ())
    ]


def file_bodies(kind: JobKind[Any]) -> Json:
    if not takes_files(kind):
        return {}
    rows = (f"{2023 + n // 12}-{n % 12 + 1:02},{count}\n" for n, count in enumerate(COUNTS))
    formats = "CSV or other delimited text, xlsx or Parquet; or one of them in gzip or zip."
    file = {"type": "string", "format": "binary", "description": formats}
    return {
        "text/csv": {"schema": {"type": "string"}, "example": "month,count\n" + "".join(rows)},
        "multipart/form-data": {
            "schema": {"type": "object", "required": ["file"], "properties": {"file": file}}
        },
    }
