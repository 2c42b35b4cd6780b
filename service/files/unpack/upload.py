"""What a request's body is: JSON, a file, or a form with a file in it."""

import re
from dataclasses import dataclass, field

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from service.files.messages import refusal
from service.files.unpack.containers import is_packed

_JSON_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:\{|\[\s*[-\d\[{\"\]ntf])")
_CURLS_OWN = b"application/x-www-form-urlencoded"
_UNTELLING = (b"", _CURLS_OWN, b"text/plain", b"application/octet-stream")
_RUN_TOGETHER = re.compile(rb"[A-Za-z]{2}\d|\d[-/]\d|\d{8}")
_MOST_PARTS = 100
_LONGEST_FIELD = 10_000


def is_file(body: bytes, content_type: str | None) -> bool:
    """With curl's default content type, or none, the body itself tells."""
    media = parse_options_header(content_type)[0].lower()
    if media in _UNTELLING:
        return not _JSON_START.match(body)
    return not media.endswith((b"/json", b"+json"))


@dataclass
class _Part:
    header: bytes = b""
    value: bytes = b""
    headers: dict[bytes, bytes] = field(default_factory=dict)
    content: bytearray = field(default_factory=bytearray)


def file_and_fields(body: bytes, content_type: str | None) -> tuple[bytes, list[tuple[str, str]]]:
    """The file, and any options that came as fields of its form."""
    media, parameters = parse_options_header(content_type)
    if media.lower() == _CURLS_OWN and _lost_its_line_ends(body) and not is_packed(body):
        raise refusal(
            "The file is all on one line. curl -d strips line ends: use --data-binary instead."
        )
    if media.lower() != b"multipart/form-data":
        return body, []
    files, fields = [], []
    for part in _parts(body, parameters.get(b"boundary", b"")):
        disposition = parse_options_header(part.headers.get(b"content-disposition"))[1]
        name = disposition.get(b"name", b"").decode(errors="replace")
        if b"filename" in disposition or name == "file":
            files.append(bytes(part.content))
        elif len(part.content) > _LONGEST_FIELD:
            raise refusal(f"A field of the form is longer than {_LONGEST_FIELD:,} bytes.")
        elif part.content:
            fields.append((name, part.content.decode(errors="replace")))
    if len(files) != 1:
        raise refusal(
            f"The form has {len(files)} files. Send one, as with curl -F file=@sales.csv."
        )
    return files[0], fields


def _lost_its_line_ends(body: bytes) -> bool:
    """A list of counts may be one line, but it has no names, dates or endless numbers."""
    return b"\n" not in body and b"\r" not in body and bool(_RUN_TOGETHER.search(body, 0, 1000))


def _parts(body: bytes, boundary: bytes) -> list[_Part]:
    parts: list[_Part] = []
    ended = []

    def begin() -> None:
        if len(parts) == _MOST_PARTS:
            raise refusal(f"The form has more than {_MOST_PARTS} fields.")
        parts.append(_Part())

    def header(data: bytes, start: int, end: int) -> None:
        parts[-1].header += data[start:end]

    def value(data: bytes, start: int, end: int) -> None:
        parts[-1].value += data[start:end]

    def end_header() -> None:
        part = parts[-1]
        part.headers[part.header.lower()] = part.value
        part.header = part.value = b""

    try:
        MultipartParser(
            boundary,
            {
                "on_part_begin": begin,
                "on_header_field": header,
                "on_header_value": value,
                "on_header_end": end_header,
                "on_part_data": lambda data, start, end: parts[-1].content.extend(data[start:end]),
                "on_end": lambda: ended.append(True),
            },
        ).write(body)
    except FormParserError:
        ended.clear()
    if not ended:  # half a file would otherwise pass for a shorter series
        raise refusal("The form is cut short, or is not multipart/form-data with that boundary.")
    return parts
