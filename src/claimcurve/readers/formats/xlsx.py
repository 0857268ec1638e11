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
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


@dataclass
class SheetFacts:
    currencies: list[tuple[int, int, str]] = field(default_factory=list)  # row from 1, column from 0, sign
    paddings: list[tuple[int, int, str]] = field(default_factory=list)  # likewise, with a format such as 00000
    has_uncalculated_formulas: bool = False


class Package:
    """The zip archive of a workbook."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        limits.check_size(sum(part.file_size for part in self._archive.infolist()))
        if "xl/workbook.xml" not in self._archive.namelist():
            raise RefusedFileError("It is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx.")
        self._check_shared_texts()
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
        facts, rows, columns = SheetFacts(), 10_000, 26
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
        return facts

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


def _position(letters: bytes) -> int:
    position = 0
    for letter in letters:
        position = 26 * position + letter - ord("A") + 1
    return position - 1
