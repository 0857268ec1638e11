"""Text files in any encoding, as UTF-8 with line ends that Polars reads."""

import codecs
import math
import re

from charset_normalizer import from_bytes

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, quoted

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_WESTERN = ["cp1252", "latin_1"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "big5", "cp949"]
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_CONTROLS = bytes([*range(9), *range(0x1A, 0x20)]).replace(b"\x1b", b"")
_PREFERRED = {"utf_8": "utf-8", "cp1252": "windows-1252"}
_GARBLED = re.compile("\ufffd|Ã[\x80-\xbfŸœ–„‰]|â€")  # a byte that fits no letter, or UTF-8 read as Windows-1252
_ABOVE_ASCII = re.compile(rb"[\x80-\xff]+")
_HEAD, _SAMPLE = 1 << 10, 1 << 16
_WAY_OUT = "Export it again as UTF-8, or set `encoding` under [[files]]."


def as_utf8(data: bytes, stated: str | None, notes: Notes) -> bytes:
    """The same text in UTF-8, with no byte-order mark, control characters or bare carriage returns."""
    encoding = stated if stated and not data.startswith(_MARKS) else _encoding_of(data)
    notes.reading["encoding"] = encoding
    if not (encoding == "utf-8" and data.isascii()):
        data = _transcoded(data, encoding, notes).replace(codecs.BOM_UTF8, b"")  # joined files have one at each seam
    if encoding in _OTHER_SCRIPTS and not stated:
        notes.warnings.append(f"Its encoding is guessed as {encoding}. Confirm or change `encoding` under [[files]].")
    sample = data[:_SAMPLE].replace(b"\0", b"")
    if len(sample) - len(sample.translate(None, _CONTROLS)) > 2 + len(sample) / 50:
        raise RefusedFileError("It is not text, nor a workbook or a Parquet file. Export it again as CSV or Excel.")
    if any(control in data for control in b"\x00\x1a\x1e\x1f"):
        data = data.translate(None, _CONTROLS)
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _encoding_of(data: bytes) -> str:
    sample, candidates = _sample_and_candidates(data)
    matches = from_bytes(sample, cp_isolation=candidates, threshold=math.inf)
    # The library ranks by how much each reading looks like prose, and a table seldom does.
    fitting = {name for match in matches for name in match.could_be_from_charset}
    if (best := matches.best()) is None:
        raise RefusedFileError(f"It is not text in a known encoding, or it is cut short. {_WAY_OUT}")
    return next((label for name, label in _PREFERRED.items() if name in fitting), best.encoding.replace("_", "-"))


def _sample_and_candidates(data: bytes) -> tuple[bytes, list[str]]:
    """Offered every code page, the library takes one short Western file in fifteen for another script."""
    if data.startswith(_MARKS[1:]) or data.count(0, 0, _HEAD) > len(data[:_HEAD]) / 4:
        return data, _WIDE
    first = None if data.isascii() else _ABOVE_ASCII.search(data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = data[start : data.find(b"\n", start + _SAMPLE) + 1 or None]
    runs = [*map(len, _ABOVE_ASCII.findall(sample))]
    has_whole_words = 2 * sum(length for length in runs if length > 2) > sum(runs)
    return sample, ["utf_8", *(_OTHER_SCRIPTS if has_whole_words else _WESTERN)]


def _transcoded(data: bytes, encoding: str, notes: Notes) -> bytes:
    try:
        text = data.decode(encoding, "replace")
    except (LookupError, UnicodeError):
        raise RefusedFileError(
            f'`encoding` in [[files]] is {quoted(encoding)}, which is not known. Give one such as "windows-1250".'
        ) from None
    if odd := _GARBLED.search(text):
        around = text[max(odd.start() - 10, 0) : odd.end() + 10]
        notes.warnings.append(
            f"Read as {encoding}, it has garbled letters, as in {quoted(around)}: it may mix encodings. Names and ids "
            f"that have them will not match their other spellings. {_WAY_OUT}"
        )
    return text.encode(errors="replace")
