"""gzip and zip, unpacked to no more than a request's body may hold."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from service.files.messages import Remarks, listed, quoted, refusal, unreadable
from worker.limits import Limits
from worker.schemas.faults import hold_to_limit

_MOST_MEMBERS = 10_000
# zipfile bounds the output of no other method.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".parquet", ".gz"}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
    RuntimeError,
)


def hold_unpacked(size: int, limits: Limits) -> None:
    hold_to_limit(limits, "max_body_bytes", size, "Unpacked, the file's bytes reach", "")


@contextmanager
def _unless_damaged(what: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise unreadable(what) from None


def gunzip(body: bytes, limits: Limits) -> bytes:
    with _unless_damaged("a damaged gzip file"), gzip.open(io.BytesIO(body)) as file:
        content = file.read(limits.max_body_bytes + 1)
    hold_unpacked(len(content), limits)
    return content


class Zip:
    """A zip archive, which a workbook is too."""

    def __init__(self, body: bytes, limits: Limits) -> None:
        self._limits = limits
        with _unless_damaged("a damaged workbook or zip archive"):
            self._archive = zipfile.ZipFile(io.BytesIO(body))
        self.names = [name for name in self._archive.namelist() if not name.endswith("/")]
        if len(self.names) > _MOST_MEMBERS:
            raise refusal(f"The archive holds more than {_MOST_MEMBERS:,} files.")

    def read(self, name: str) -> bytes:
        member = self._archive.getinfo(name)
        hold_unpacked(member.file_size, self._limits)
        if member.flag_bits & 1:
            raise unreadable("an archive with a password")
        if member.compress_type not in _METHODS:
            raise unreadable("an archive packed by a method other than Deflate")
        with _unless_damaged("a damaged workbook or zip archive"), self._archive.open(name) as file:
            # With no size given, a member that understates its own would be inflated whole.
            return file.read(member.file_size + 1)

    def uncompressed(self) -> io.BytesIO:
        """A copy that cannot swell, for a library that reads its members whole."""
        hold_unpacked(sum(member.file_size for member in self._archive.infolist()), self._limits)
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as archive:
            for name in dict.fromkeys(filter(None, self.names)):
                archive.writestr(name, self.read(name))
        return copy

    def choose(self, wanted: str | None, remarks: Remarks) -> str:
        """The member that holds the table."""
        paths = {name: PurePosixPath(name) for name in self.names}
        files = [
            name
            for name, path in paths.items()
            if not path.name.startswith(".") and "__MACOSX" not in path.parts
        ]
        if not files:
            raise refusal("The archive is empty.")
        if wanted:
            found = [name for name in files if wanted in (name, paths[name].name)]
            if len(found) != 1:
                detail = f"The archive has no one file {quoted(wanted)}. It holds {listed(files)}."
                raise refusal(detail, "member", member=files)
            return found[0]
        tables = [name for name in files if paths[name].suffix.lower() in _TABLE_SUFFIXES] or files
        if len(tables) > 1:
            detail = f"The archive holds several files: {listed(tables)}. Name one with member."
            raise refusal(detail, "member", member=tables)
        if others := [name for name in files if name != tables[0]]:
            remarks.note(f"Other files of the archive were left out: {listed(others)}.")
        return tables[0]
