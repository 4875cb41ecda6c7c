"""The smallest workbooks of each format, written from rows of text and numbers.

`stray` is the row and column, from 1, of one more cell.
"""

import io
import struct
import zipfile

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in members.items():
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _rows(grid, stray):
    rows = {row: dict(enumerate(cells, 1)) for row, cells in enumerate(grid, 1)}
    if stray:
        rows.setdefault(stray[0], {})[stray[1]] = "x"
    return rows


def _letters(column):
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


def _package(suffix, book, sheet):
    link = (
        f'<Relationship Id="rId1" Type="{_LINKS}/worksheet" Target="worksheets/sheet1.{suffix}"/>'
    )
    top = f'<Relationship Id="rId1" Type="{_LINKS}/officeDocument" Target="xl/workbook.{suffix}"/>'
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": f"<Relationships>{top}</Relationships>",
            f"xl/workbook.{suffix}": book,
            f"xl/_rels/workbook.{suffix}.rels": f"<Relationships>{link}</Relationships>",
            f"xl/worksheets/sheet1.{suffix}": sheet,
        }
    )


def xlsx(grid, stray=None, *, from_1904=False, dimension=None, references=True):
    """Text that starts with # is an error value."""

    def cell(row, column, value):
        start = f'<c r="{_letters(column)}{row}"' if references else "<c"
        if not isinstance(value, str):
            return f"{start}><v>{value}</v></c>"
        if value.startswith("#"):
            return f'{start} t="e"><f>A1:A9</f><v>{value}</v></c>'
        return f'{start} t="inlineStr"><is><t>{value}</t></is></c>'

    def line(row, cells):
        gap = "" if references else "<c/>"
        every = range(1, max(cells) + 1)
        return "".join(cell(row, i, cells[i]) if i in cells else gap for i in every)

    data = "".join(f'<row r="{i}">{line(i, row)}</row>' for i, row in _rows(grid, stray).items())
    size = f'<dimension ref="{dimension}"/>' if dimension else ""
    return _package(
        "xml",
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><workbookPr date1904="{from_1904:d}"/>'
        '<sheets><sheet name="S" sheetId="1" r:id="rId1"/></sheets></workbook>',
        f'<worksheet xmlns="{_MAIN}">{size}<sheetData>{data}</sheetData></worksheet>',
    )


def xlsb(grid, stray=None, *, from_1904=False):
    def record(kind, body=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    book = record(131) + record(153, struct.pack("<III", 0x10020 | from_1904, 0, 0)) + record(143)
    book += record(156, struct.pack("<II", 0, 1) + text("rId1") + text("S"))
    book += record(144) + record(157, bytes(26)) + record(132)
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(grid) - 1, 0, 2)) + record(145)
    for row, cells in _rows(grid, stray).items():
        sheet += record(0, struct.pack("<I", row - 1) + bytes(13))
        for column, value in cells.items():
            kind, body = (
                (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
            )
            sheet += record(kind, struct.pack("<II", column - 1, 0) + body)
    return _package("bin", book, sheet + record(146) + record(130))


def xls(grid, stray=None, *, from_1904=False):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def opening(kind):
        return record(0x809, struct.pack("<HH", 0x600, kind) + bytes(12))

    book = opening(5) + record(0x22, struct.pack("<H", from_1904)) + record(0x0E, b"\1\0")
    book += record(0x85, struct.pack("<IH", len(book) + 17, 0) + b"\1\0S") + record(0x0A)
    book += opening(0x10)
    for row, cells in _rows(grid, stray).items():
        for column, value in cells.items():
            place = struct.pack("<3H", row - 1, column - 1, 0)
            if isinstance(value, str):
                body = struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")
                book += record(0x204, place + body)
            else:
                book += record(0x203, place + struct.pack("<d", value))
    return _compound_file((book + record(0x0A)).ljust(4096, b"\0"))


def _compound_file(stream):
    """Sector 0 is the table of sectors, 1 the directory, and the rest the stream."""
    end, sectors = 0xFFFFFFFE, -(-len(stream) // 512)

    def entry(name, kind, child, start, size):
        label = (name + "\0").encode("utf-16-le")
        links = struct.pack("<HBBiii", len(label), kind, 1, -1, -1, child)
        return label.ljust(64, b"\0") + links + bytes(36) + struct.pack("<IQ", start, size)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16)
    header += struct.pack("<5H6x10I", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, end, 0, end, 0, 0)
    chain = struct.pack(f"<{sectors + 2}I", 0xFFFFFFFD, end, *range(3, sectors + 2), end)
    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, -1, 2, len(stream))
    tables = header.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    return tables + stream.ljust(512 * sectors, b"\0")


def ods(grid, stray=None, *, from_1904=False):
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        number = f' office:value="{value}"' * (kind == "float")
        start = f'<table:table-cell office:value-type="{kind}"{number}>'
        return f"{start}<text:p>{value}</text:p></table:table-cell>"

    def row(cells, times=1):
        return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'

    data = "".join(row("".join(map(cell, cells))) for cells in grid)
    if stray:
        gap = f'<table:table-cell table:number-columns-repeated="{stray[1] - 1}"/>'
        data += row(gap, stray[0] - len(grid) - 1) + row(gap + cell("x"))
    epoch = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": "<office:document-content><office:body><office:spreadsheet>"
            f"<table:calculation-settings>{epoch}</table:calculation-settings>"
            f'<table:table table:name="S">{data}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )
