"""What must be read from the XML of an .xlsx workbook, as the cell reader does not tell: extent and cell formats."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.currencies import currency_in

_CHUNK = 1 << 22
_LARGEST_INDEX = 50_000_000  # of the small parts that list the sheets and the styles
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,})\d+"[^>]*(?<!/)>')
_FAR_ROW = re.compile(rb' r="[A-Z]+(\d{5,})"[^>]*(?<!/)>')
_FORMULA = re.compile(rb' r="([A-Z]+)(\d+)"[^>]*><f(?:[^>]*/>|[^<]*</f>)<v>([^<]*)</v>')
_LONG_NUMBER = re.compile(
    rb' r="([A-Z]+)(\d+)"(?: s="\d+"| t="n")*><v>(\d{16,40}|\d(?:\.\d+)?[eE]\+?(?:1[5-9]|[23]\d))</v>'
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_SHARED_TEXT = re.compile(rb't="s"[^>]*><v>(\d+)<')
_LONG_TEXT = 100  # bytes; shorter ones are bounded by the limit on cells
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


@dataclass
class SheetFacts:
    currencies: list[tuple[int, int, str]] = field(default_factory=list)  # row from 1, column from 0, sign
    paddings: list[tuple[int, int, str]] = field(default_factory=list)  # likewise, with a format such as 00000
    long_numbers: list[tuple[int, int, str]] = field(default_factory=list)  # likewise, with their digits
    uncalculated: list[tuple[int, int, str]] = field(default_factory=list)  # formulas whose stored 0 is no result
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, first column
    has_uncalculated_formulas: bool = False
    counts_from_1904: bool = False


class Package:
    """The zip archive of a workbook."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        limits.check_size(sum(part.file_size for part in self._archive.infolist()))
        if "xl/workbook.xml" not in self._archive.namelist():
            raise RefusedFileError("It is a document, but no .xlsx workbook. Save it as .xlsx or as CSV.")
        self._size, self._repeated = len(data), 0
        self._check_shared_texts()
        self._long_texts = self._lengths_of_long_texts()
        properties = (pair for element in self._elements("workbook.xml") for pair in element.items())
        self._flags = {name for name, value in properties if value in ("1", "true")}
        targets = {link.get("Id"): link.get("Target", "") for link in self._elements("_rels/workbook.xml.rels")}
        self._parts = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets[value])).lstrip("/")
            for sheet in self._elements("workbook.xml", "{*}sheets/*")
            for attribute, value in sheet.items()
            if attribute.endswith("}id")
        }
        formats = {
            number_format.get("numFmtId"): _shown_by(number_format.get("formatCode", ""))
            for number_format in self._elements("styles.xml", "{*}numFmts/*")
        }
        styles = enumerate(self._elements("styles.xml", "{*}cellXfs/*"))
        self._shown = {b"%d" % i: shown for i, style in styles if (shown := formats.get(style.get("numFmtId")))}

    def inspect(self, sheet: str) -> SheetFacts:
        """Refuses a sheet that would not fit in memory: one stray cell far away makes it billions of cells."""
        facts, rows, columns = SheetFacts(counts_from_1904="date1904" in self._flags), 10_000, 26
        formulas = []
        styled = re.compile(rb' r="([A-Z]+)(\d+)"[^>]*? s="(%s)"[^>]*(?<!/)>' % b"|".join(self._shown))
        for chunk in self._chunks(self._parts[sheet]):
            rows = max([rows, *map(int, set(_FAR_ROW.findall(chunk)))])
            columns = max([columns, *(_position(letters) + 1 for letters in set(_FAR_COLUMN.findall(chunk)))])
            limits.check_shape(rows, columns, limits.MAX_SHEET_CELLS)
            facts.has_uncalculated_formulas |= any(
                b't="str"' not in chunk[chunk.rfind(b"<c ", 0, cell.start()) : cell.start()]
                for cell in _UNCALCULATED.finditer(chunk)
            )
            for letters, row, style in styled.findall(chunk) if self._shown else ():
                shown = self._shown[style]
                (facts.paddings if shown.isdigit() else facts.currencies).append((int(row), _position(letters), shown))
            facts.merged += [
                (int(top), int(end), _position(at)) for at, top, end in _MERGED.findall(chunk) if top != end
            ]
            facts.long_numbers += [(int(row), _position(at), _digits(n)) for at, row, n in _LONG_NUMBER.findall(chunk)]
            formulas += _FORMULA.findall(chunk) if "fullCalcOnLoad" in self._flags else []
            if self._long_texts:
                self._repeated += sum(self._long_texts.get(n, 0) for n in _SHARED_TEXT.findall(chunk))
            limits.check_repeats(self._repeated, self._size)
        # A program that cannot calculate stores 0, and asks for the workbook to be calculated when it is opened.
        if formulas and all(value == b"0" for _, _, value in formulas):
            facts.uncalculated = [(int(row), _position(letters), "") for letters, row, _ in formulas]
            facts.has_uncalculated_formulas = True
        return facts

    def _lengths_of_long_texts(self) -> dict[bytes, int]:
        lengths, number, length = {}, 0, 0
        for chunk in self._chunks("xl/sharedStrings.xml") if "xl/sharedStrings.xml" in self._archive.namelist() else ():
            *whole, rest = chunk.split(b"</si>")
            for text in whole:
                if length + len(text) > _LONG_TEXT:
                    lengths[b"%d" % number] = length + len(text)
                number, length = number + 1, 0
            length += len(rest)
        return lengths

    def _check_shared_texts(self) -> None:
        """The cell reader makes room for as many texts as the workbook claims to have."""
        for part in self._archive.infolist():
            for chunk in self._chunks(part.filename) if part.filename.lower() == "xl/sharedstrings.xml" else ():
                if any(int(count) > part.file_size for count in re.findall(rb"uniqueCount=.([0-9]{1,30})", chunk)):
                    raise RefusedFileError("Its table of texts is damaged. Open it and save it again.")

    def _elements(self, part: str, path: str = "*") -> list[ElementTree.Element]:
        if f"xl/{part}" not in self._archive.namelist():
            return []
        with self._archive.open(f"xl/{part}") as stream:
            return ElementTree.fromstring(stream.read(_LARGEST_INDEX)).findall(path)

    def _chunks(self, part: str) -> Iterator[bytes]:
        """The XML in pieces that end between cells."""
        rest = b""
        with self._archive.open(part) as stream:
            while chunk := stream.read(_CHUNK):
                if len(chunk) == _CHUNK and b"<" not in chunk:
                    raise limits.long_cell("A cell")
                chunk = rest + chunk
                cut = chunk.rfind(b"c>") + 2
                if len(chunk) - cut > 2 * _CHUNK:
                    cut = len(chunk)
                rest = chunk[cut:]
                yield chunk[:cut]
        yield rest


def _shown_by(number_format: str) -> str | None:
    """The zeros that a format pads with, or its currency: `[$€-407]` is a euro, `[$-407]` a language, `_€` a gap."""
    if re.fullmatch("0{2,40}", number_format):
        return number_format
    shown = re.sub(r"\[\$([^-\]]*)[^\]]*\]", r" \1 ", number_format)
    return currency_in(re.sub(r'[_*].|\[[^\]]*\]|["\\]', "", shown)) if re.search("[0#]", shown) else None


def _digits(stored: bytes) -> str:
    """A long number in full; or rounded, as a spreadsheet shows it, where it has no more than the 16 digits
    that those keep."""
    is_whole = stored.isdigit() and (len(stored.rstrip(b"0")) > 16 or len(stored.rstrip(b"0")) == len(stored))
    return stored.decode() if is_whole else f"{float(stored):.15E}"


def _position(letters: bytes) -> int:
    position = 0
    for letter in letters:
        position = 26 * position + letter - ord("A") + 1
    return position - 1
