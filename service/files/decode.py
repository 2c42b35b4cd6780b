"""Stage 2: bytes to text."""

import codecs
import re
import unicodedata
from dataclasses import dataclass

from service.files.messages import quoted, refusal, unreadable

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (xls) or one with a password",
    b"%PDF-": "a PDF document",
    b"7z\xbc\xaf": "a 7z archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"{\\rtf": "a rich-text document",
}
# What spreadsheets on Windows write. A wider choice makes the guess worse on a few accents.
_WESTERN = "cp1252"
_LATIN = ("cp1250", _WESTERN, "cp1254")
_OTHER_SCRIPTS = ("cp874", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gbk", "big5")
# Python's own transforms pass for text encodings, and punycode takes quadratic time.
_NOT_CHARSETS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "undefined", "utf-7"}
_GROUPING_MARKS = "\xa0’".encode(_WESTERN)
_SAMPLE = 65_536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]{0,20}m|[\x00\x1a\u200b\u200e\u200f\ufeff]")
_STRAY = re.compile("[\udc80-\udcff]")
_STRAY_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode(_WESTERN, "replace") for byte in range(128, 256)
}
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


@dataclass(frozen=True)
class Decoded:
    text: str
    """With every line end as a line feed."""
    encoding: str
    guessed: bool


def decode(body: bytes, declared: str | None) -> Decoded:
    for signature, what in _SIGNATURES.items():
        if body.startswith(signature):
            raise unreadable(what)
    known = _marked(body) or (declared and _charset(declared)) or _unmarked_utf16(body)
    text, encoding, guessed = (_strictly(body, known), known, False) if known else _guess(body)

    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample.replace("\0", ""))) > 0.02 * len(sample) or "\0" * 64 in sample:
        raise unreadable("a binary file")
    if _MARKUP.match(sample):
        raise unreadable("an HTML or XML document")
    return Decoded(_tidy(text), encoding, guessed)


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii() or any(control in text for control in "\0\x1a\x1b"):
        text = _INVISIBLE.sub("", text)
    return text


def composed(name: str) -> str:
    """One spelling for accents, which macOS stores apart from their letters."""
    return name if len(name) > 1000 else unicodedata.normalize("NFC", name)


def _marked(body: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if body.startswith(mark)), None)


def _charset(name: str) -> str:
    try:
        b"0000".decode(name, "ignore")  # refuses codecs that do not give text
        canonical = codecs.lookup(name).name
    except (LookupError, ValueError):
        canonical = "undefined"
    if canonical in _NOT_CHARSETS:
        raise refusal(f"{quoted(name)} is not an encoding. Try utf-8 or cp1252.", "encoding")
    return canonical


def _unmarked_utf16(body: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte."""
    even, odd = body[0:_SAMPLE:2], body[1:_SAMPLE:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(body) % 2 == 0 and high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def _strictly(body: bytes, encoding: str) -> str:
    try:
        return body.decode(encoding)
    except UnicodeDecodeError as error:
        raise refusal(
            f"The file is not valid {encoding} at byte {error.start + 1}. "
            "Save it as UTF-8, or name its real encoding with the option encoding.",
            "encoding",
        ) from None


def _guess(body: bytes) -> tuple[str, str, bool]:
    try:
        return body.decode(), "utf-8", False
    except UnicodeDecodeError as error:
        first_stray = error.start

    start = max(0, first_stray - _SAMPLE // 2)
    window = body[start : start + _SAMPLE]
    loose = window.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(loose))
    if len(loose) - len(loose.encode("ascii", "ignore")) >= 2 * strays:
        # UTF-8, with a few letters pasted in from a Western code page.
        return body.decode("utf-8", "surrogateescape").translate(_STRAY_AS_WESTERN), "utf-8", True

    for encoding in (_code_page(window), _WESTERN):
        try:
            return body.decode(encoding), encoding, True
        except UnicodeDecodeError:
            continue
    return body.decode("latin-1"), "latin-1", True


def _code_page(window: bytes) -> str:
    # Numbers and repeated ids would drown the few words that tell code pages apart.
    cells = dict.fromkeys(re.split(rb'[\r\n\t,;|"]', window))
    sample = b" ".join(c for c in cells if not c.translate(None, _GROUPING_MARKS).isascii())
    if not sample:
        return _WESTERN

    import chardet  # its models take memory that most files never need

    accents_only = not re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff].){3}", sample)
    choices = _LATIN if accents_only else _LATIN + _OTHER_SCRIPTS
    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=choices)
    merits = {codecs.lookup(g["encoding"]).name: g["confidence"] for g in guesses if g["encoding"]}
    merits[_WESTERN] = 1.1 * merits.get(_WESTERN, 0)  # a close call goes to the commonest
    return max(merits, key=merits.__getitem__)
