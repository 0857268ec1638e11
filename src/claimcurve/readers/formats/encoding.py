"""Text files in any encoding, as UTF-8 with line ends that Polars reads."""

import codecs
import re
from collections.abc import Iterator

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, quoted

_SAMPLE = 1 << 16
_CHUNK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "big5", "cp949"]
_CONTROLS = bytes([*range(9), *range(0x1A, 0x20)]).replace(b"\x1b", b"")
_MULTIBYTE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("claimcurve.windows-1252", _as_windows_1252)


def as_utf8(data: bytes, stated: str | None, notes: Notes) -> bytes:
    """The same text in UTF-8, with no byte-order mark, control characters or bare carriage returns."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or stated or _utf16(data)
    if encoding in (None, "utf-8"):
        data = _from_bytes_of_unknown_encoding(data, notes)
    else:
        data = _transcoded(data, encoding)
        notes.reading["encoding"] = encoding
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")  # files that were joined have one at each seam
    if any(control in data for control in b"\x00\x1a\x1e\x1f"):
        data = data.translate(None, _CONTROLS)
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _utf16(data: bytes) -> str | None:
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _from_bytes_of_unknown_encoding(data: bytes, notes: Notes) -> bytes:
    sample = data[:_SAMPLE].replace(b"\0", b"")
    if len(sample) - len(sample.translate(None, _CONTROLS)) > 2 + len(sample) / 50:
        raise RefusedFileError("It is not text, nor a workbook or a Parquet file. Export it again as CSV or Excel.")
    if data.isascii() or _is_utf8(data):
        notes.reading["encoding"] = "utf-8"
        return data
    first = re.search(rb"[\x80-\xff]", data)
    sample = data[data.rfind(b"\n", 0, first.start() if first else 0) + 1 :][:_SAMPLE]
    sample = sample[: sample.rfind(b"\n") + 1] or sample
    high = len(sample) - len(sample.decode("ascii", "ignore"))
    if sum(map(len, _MULTIBYTE.findall(sample))) > 0.8 * high or _mixes_lines(sample):
        notes.reading["encoding"] = "utf-8 and windows-1252"
        notes.warnings.append("It mixes UTF-8 with other bytes, which are read as Windows-1252. Check its accents.")
        return _transcoded(data, "utf-8", "claimcurve.windows-1252")
    # Western text has accents here and there; other scripts have whole words above ASCII.
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > high / 2 and (guess := _guessed(sample)):
        notes.reading["encoding"] = guess
        notes.warnings.append(f"Its encoding is guessed to be {guess}. Confirm or change `encoding` under [[files]].")
        return _transcoded(data, guess, "replace")
    notes.reading["encoding"] = "windows-1252"
    return _transcoded(data, "cp1252", "replace")


def _mixes_lines(sample: bytes) -> bool:
    return any(not line.isascii() and _is_utf8(line) and b"\xc3" in line for line in sample.splitlines())


def _guessed(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else None


def _is_utf8(data: bytes) -> bool:
    try:
        for _ in codecs.iterdecode(_chunks(data), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _transcoded(data: bytes, encoding: str, errors: str = "strict") -> bytes:
    try:
        b"a".decode(encoding, "ignore")  # fails for a codec that is not for text, such as zlib
        return b"".join(text.encode() for text in codecs.iterdecode(_chunks(data), encoding, errors))
    except LookupError:
        raise RefusedFileError(
            f'`encoding` in [[files]] is {quoted(encoding)}, which is not known. Give one such as "windows-1250".'
        ) from None
    except UnicodeError:
        raise RefusedFileError(
            f"It is not valid {encoding} text, or it is cut short. Export it again, or set `encoding` under [[files]]."
        ) from None


def _chunks(data: bytes) -> Iterator[bytes]:
    return (data[start : start + _CHUNK] for start in range(0, len(data), _CHUNK))
