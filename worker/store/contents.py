"""Where a job's items are: its pieces in order, and an index of the pieces that hold each id."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from zlib import crc32

from worker.serialization import decode, encode
from worker.store.values import Writer

# A look-up reads one page of the index, of about 40 kB.
_IDS_A_PAGE = 2_000


@dataclass(frozen=True)
class Piece:
    """The items of one step, one a line."""

    reference: str
    ids: list[str]


@dataclass(frozen=True)
class Contents:
    """References to the pieces, and to the pages of the index. A lone piece needs no index."""

    pieces: list[str]
    index: list[str]

    @classmethod
    def write(cls, pieces: Iterable[Piece], writer: Writer) -> "Contents":
        references, holders = [], defaultdict(list)
        for number, piece in enumerate(pieces):
            references.append(piece.reference)
            for name in set(piece.ids):
                holders[name].append(number)
        if len(references) < 2:
            return cls(references, [])
        pages: list[dict[str, list[int]]] = [{} for _ in range(1 + len(holders) // _IDS_A_PAGE)]
        for name, numbers in holders.items():
            pages[_page_of(name, len(pages))][name] = numbers
        return cls(references, [writer.add(encode(page)).decode() for page in pages])

    def holding(self, name: str, load: Callable[[bytes], bytes]) -> list[str]:
        """The pieces that may hold an id."""
        if not self.index:
            return self.pieces
        page = decode(load(self.index[_page_of(name, len(self.index))].encode()))
        return [self.pieces[number] for number in page.get(name, ())]


def _page_of(name: str, pages: int) -> int:
    return crc32(name.encode(errors="replace")) % pages
