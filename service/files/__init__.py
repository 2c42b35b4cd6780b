"""Files, as people save them, to the requests that JSON would have made.

`reading.read_file` runs the stages: `unpack`, `decode`, `split`, `header`, `roles`, `parse` and
`assemble`.
"""

from service.files.messages import NotTextError
from service.files.request import (
    plan_file,
    plan_reading,
    request_from_file,
    request_from_reading,
    takes_files,
)
from service.files.unpack.containers import is_packed
from service.files.unpack.upload import is_file

__all__ = [
    "NotTextError",
    "is_file",
    "is_packed",
    "plan_file",
    "plan_reading",
    "request_from_file",
    "request_from_reading",
    "takes_files",
]
