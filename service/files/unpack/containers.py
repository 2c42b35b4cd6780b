"""What a file is, told by its first bytes, and what it holds."""

import re
from dataclasses import dataclass

from service.files.messages import Remarks, refusal, unreadable
from service.files.options import FileOptions
from service.files.table import Table
from service.files.unpack.archives import Zip, gunzip
from service.files.unpack.parquet import read_parquet
from service.files.unpack.workbook import Sheet, read_sheet
from worker.limits import Limits
from worker.schemas.file import Container

_GZIP, _ZIP, _PARQUET = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06"), b"PAR1\x15"
_SIGNATURES = (_GZIP, *_ZIP, _PARQUET)
_IN_FORM = re.compile(b"\r\n\r\n(?:%b)" % b"|".join(map(re.escape, _SIGNATURES)))
_MOST_LAYERS = 3
_OTHER_DOCUMENTS = {
    "xl/workbook.bin": "a binary Excel workbook",
    "META-INF/manifest.xml": "an OpenDocument file",
    "Index/Document.iwa": "a Numbers document",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a presentation",
}


@dataclass(frozen=True)
class Unpacked:
    content: bytes | Sheet | Table
    """Text yet to be decoded, rows yet to be given a header, or named columns."""
    container: Container | None
    """The innermost."""
    member: str | None


def is_packed(body: bytes) -> bool:
    """Whether the body, or a part of its form, may be far larger when it is unpacked."""
    return body.startswith(_SIGNATURES) or _IN_FORM.search(body) is not None


def unpack(body: bytes, options: FileOptions, limits: Limits, remarks: Remarks) -> Unpacked:
    """Raises RefusalError, or NotTextError for a container that is damaged or of another kind."""
    found = Unpacked(body, None, None)
    for _ in range(_MOST_LAYERS):
        if isinstance(found.content, bytes) and found.content.startswith(_SIGNATURES):
            found = _opened(found.content, found.member, options, limits, remarks)
    if isinstance(found.content, bytes) and found.content.startswith(_SIGNATURES):
        raise unreadable("an archive within archives")
    if options.sheet and found.container != "xlsx":
        raise refusal("The file is no workbook, so it has no sheets. Leave sheet out.", "sheet")
    if options.member and found.member is None:
        raise refusal("The file is no zip archive. Leave member out.", "member")
    return found


def _opened(
    body: bytes, member: str | None, options: FileOptions, limits: Limits, remarks: Remarks
) -> Unpacked:
    if body.startswith(_GZIP):
        return Unpacked(gunzip(body, limits), "gzip", member)
    if body.startswith(_PARQUET):
        return Unpacked(read_parquet(body, limits, remarks), "parquet", member)
    archive = Zip(body, limits)
    for part, what in _OTHER_DOCUMENTS.items():
        if part in archive.names:
            raise unreadable(what)
    if "[Content_Types].xml" in archive.names:
        return Unpacked(read_sheet(archive, options.sheet, limits, remarks), "xlsx", member)
    name = archive.choose(None if member else options.member, remarks)
    return Unpacked(archive.read(name), "zip", member or name)
