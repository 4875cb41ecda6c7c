"""A look inside an .xlsx file, before the library reads it.

The library lays out every cell up to the farthest, and ends the process if memory runs out. It
also refuses a whole workbook for one error value that it does not know.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from xml.etree import ElementTree

from volgear.core.errors import DataError
from volgear.datafeeds.parsing.raw_table import position
from volgear.datafeeds.readers.files import File
from volgear.datafeeds.readers.size_limits import cell_name, check_sheet, sheet_room

_TAG = re.compile(rb"<(?:[^\s<>:/]++:)?(row|c)(?=[\s/>])([^>]*+)>(\s*</)?")
_REFERENCE = re.compile(rb"""(?<![\w:])r\s*=\s*["']([^"']*)""")
_PARTS = re.compile(rb"([A-Za-z]{0,6})(\d{1,9})")
_ERROR_CELL = re.compile(
    rb"""(t=["']e["'][^<>]*+>\s*(?:<(?:\w+:)?f\b[^<]*+(?:</(?:\w+:)?f>\s*)?)?<(?:\w+:)?v>)"""
    rb"(?!#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)<)[^<]+"
)


def checked_xlsx(file: File, sheet: str | int | None) -> bytes | None:
    """Content that is safe to read. None if the file is not an .xlsx of the usual build."""
    if not file.content.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        if not (parts := _sheet_parts(archive)):
            return None
        names, mended = list(parts), {}
        for name in names if sheet is None else [names[position("sheet", sheet, names, file.name)]]:
            xml = archive.read(parts[name])
            _check_extent(f"{file.name}, sheet {name!r}", xml)
            if b">#" in xml and (known := _ERROR_CELL.sub(rb"\1#N/A", xml)) != xml:
                mended[parts[name]] = known
        if not mended:
            return file.content
        with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
            for part in archive.namelist():
                copy.writestr(part, mended.get(part) or archive.read(part))
    return content.getvalue()


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member that holds each sheet, by the sheet's name. Empty if that is in any doubt."""
    members = {name.lower(): name for name in archive.namelist()}
    if len(members) < len(archive.namelist()) or "xl/workbook.bin" in members:
        return {}
    try:
        book, links = (
            ElementTree.fromstring(archive.read(members[name]))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        targets = {link.attrib["Id"]: link.attrib["Target"].lower() for link in links}
        sheets, parts = book.findall(".//{*}sheet"), {}
        for sheet in sheets:
            (target,) = (targets[value] for key, value in sheet.items() if key.endswith("}id"))
            path = "xl/" + target.removeprefix("/").removeprefix("xl/")
            parts[sheet.attrib["name"]] = members[path]
    except (LookupError, ValueError, ElementTree.ParseError):
        return {}
    return parts if len(parts) == len(sheets) and len(targets) == len(links) else {}


def _check_extent(name: str, xml: bytes) -> None:
    if _near_its_declared_size(xml):
        return
    lowest = rightmost = (0, 0)
    cells, in_lowest_row, in_last_column = _filled_cells(name, xml), 0, 0
    for cell in cells:
        if cell[0] > lowest[0]:
            lowest, in_lowest_row = cell, 0
        if cell[1] > rightmost[1]:
            rightmost, in_last_column = cell, 0
        in_lowest_row += cell[0] == lowest[0]
        in_last_column += cell[1] == rightmost[1]
    # A stray is alone in its row or column.
    alone = [c for c, n in ((lowest, in_lowest_row), (rightmost, in_last_column)) if n == 1]
    far = " and ".join(dict.fromkeys(cell_name(*cell) for cell in alone or (lowest, rightmost)))
    check_sheet(name, lowest[0], rightmost[1], len(xml), f"cell {far}")


def _near_its_declared_size(xml: bytes) -> bool:
    """The usual case, which one search settles: no cell is far beyond a size that fits."""
    size = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})([1-9]\d{0,6})"', xml[:4096])
    if size is None or b":c" in xml and re.search(rb":c[\s/>]", xml):  # noqa: RUF021
        return False
    letter, letters, digit, digits = size[1][:1], len(size[1]) - 1, size[2][:1], len(size[2]) - 1
    if _column(letter + b"Z" * letters) * int(digit + b"9" * digits) > sheet_room(len(xml)):
        return False
    within = rb"[A-%b]?[A-Z]{0,%d}(?<=[A-Z])(?=[1-9])[1-%b]?\d{0,%d}"
    within %= (letter, letters, digit, digits)
    return not re.search(rb'<c(?! r="%b"(?: [st]="\w++")*+ ?/?>)[\s/>]' % within, xml)


def _filled_cells(name: str, xml: bytes) -> Iterator[tuple[int, int]]:
    """The row and column of each. A row or cell that does not say follows the one before it."""
    row = column = 0
    for tag in _TAG.finditer(xml):
        kind, attributes, closed = tag.groups()
        references = _REFERENCE.findall(attributes)
        place = _PARTS.fullmatch(references[0]) if len(references) == 1 else None
        if references and (place is None or not int(place[2])):
            raise DataError(f"{name} is damaged near row {row or 1}. Save or download it again")
        if kind == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column(place[1]) if place else column + 1
        if not closed and not attributes.endswith(b"/"):
            yield int(place[2]) if place else row, column


@lru_cache(maxsize=2**14)
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters.upper())))
