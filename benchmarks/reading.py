"""The time to read a CSV file: as it grows from 1 to 10 MB, and beside release 1."""

import json
import random
import sys
import time
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from itertools import count

from service.files.options import read_options
from service.files.reading import read_file
from worker.limits import Limits
from worker.schemas.requests import BatchRequest

MEGABYTE = 10**6
MOST_GROWTH = 15
MOST_SLOWING = 1.1
_TURNS = 7
_DAYS = [date(2020, 1, 1) + timedelta(n) for n in range(500)]

Lines = Callable[[random.Random], Iterator[str]]


def _one_column(rng: random.Random) -> Iterator[str]:
    yield "count"
    while True:
        yield f"{rng.randrange(10_000):,}.0"


def _hours(rng: random.Random) -> Iterator[str]:
    yield "Zeit;Stück"
    for n in count():
        yield f"{datetime(1970, 1, 1) + timedelta(hours=n):%d.%m.%Y %H:%M};{rng.randrange(50)},0"


def _long(rng: random.Random) -> Iterator[str]:
    yield "unique_id,ds,y"
    for n in count():
        yield from (f"item-{n},{day},{rng.randrange(50)}" for day in _DAYS)


def _wide(rng: random.Random) -> Iterator[str]:
    yield "date," + ",".join(f"item-{n}" for n in range(500))
    for n in count():
        yield f"{_DAYS[0] + timedelta(n)}," + ",".join(map(str, rng.choices(range(50), k=500)))


def _in_rows(rng: random.Random) -> Iterator[str]:
    yield "id," + ",".join(map(str, _DAYS))
    for n in count():
        yield f"item-{n}," + ",".join(map(str, rng.choices(range(50), k=len(_DAYS))))


FORMS: dict[str, Lines] = {
    "one column": _one_column,
    "hours, day first": _hours,
    "long form": _long,
    "wide form": _wide,
    "a series a row": _in_rows,
}


def _file(lines: Lines, size: int) -> bytes:
    body, remaining = bytearray(), lines(random.Random(0))
    while len(body) < size:
        body += f"{next(remaining)}\n".encode()
    return bytes(body)


def _seconds(body: bytes) -> float:
    options, started = read_options(BatchRequest, []), time.process_time()
    read_file(body, options, Limits(max_values=10**7), many=True)
    return time.process_time() - started


def _each_form() -> dict[str, float]:
    return {name: _seconds(_file(lines, MEGABYTE)) for name, lines in FORMS.items()}


def _beside_release_1() -> None:
    from benchmarks import release  # release 1 runs this file too, and has no such module

    folders = release.CHECKOUT, release.source()
    turns = [[release.run(each, __file__, "--json") for each in folders] for _ in range(_TURNS)]
    for name in FORMS:
        ours, theirs = (min(turn[side][name] for turn in turns) for side in (0, 1))
        print(
            f"Reading 1 MB, {name}: {ours / theirs:.2f} times as long as release 1 "
            f"(target: at most {MOST_SLOWING})"
        )


def main() -> None:
    for name, lines in FORMS.items():
        small = min(map(_seconds, [_file(lines, MEGABYTE)] * 2))
        large = _seconds(_file(lines, 10 * MEGABYTE))
        print(
            f"Reading {name}: {small:.2f} s for 1 MB and {large:.2f} s for 10 MB, "
            f"{large / small:.1f} times as long (target: at most {MOST_GROWTH})"
        )
    _beside_release_1()


if __name__ == "__main__":
    if "--json" in sys.argv:
        print(json.dumps(_each_form()))
    else:
        main()
