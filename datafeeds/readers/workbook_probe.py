"""A trial reading of a workbook in another process, which may die without taking this one along."""

import io
import json
import subprocess
import sys
import zipfile

from volgear.core.errors import DataError
from volgear.datafeeds.parsing.raw_table import position
from volgear.datafeeds.readers.files import File
from volgear.datafeeds.readers.size_limits import cell_name, check_sheet, sheet_room

_BYTES_A_CELL = 100
_TRIAL = """
import json, sys
sys.path[:], memory, chosen = json.loads(sys.argv[1])
sys.modules.update(pyarrow=None, polars=None, pandas=None)  # slow to import, and not needed
import fastexcel
try:
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
except (ImportError, ValueError, OSError):  # Windows and macOS have no such cap
    pass
def say(what):
    print(json.dumps(what), flush=True)
say("started")
try:
    book = fastexcel.read_excel(sys.stdin.buffer.read())
    say(book.sheet_names)
    for name in book.sheet_names if chosen is None else [chosen]:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        say([name, sheet.total_height, sheet.width])
        del sheet
except fastexcel.FastExcelError:  # the real reading reports it
    pass
"""


def probe(file: File, sheet: str | int | None) -> None:
    """Refuse a workbook whose reading would end the process, or fill its memory."""
    size = len(file.content)
    if file.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    survived, said = _trial(file, size, None)
    if not said:  # a Python that is embedded in another program cannot start a second
        return
    if sheet is not None and len(said) > 1:
        names = json.loads(said[1])
        survived, said = _trial(file, size, names[position("sheet", sheet, names, file.name)])
    for name, rows, columns in map(json.loads, said[2:]):
        corner = f"the row or the column of cell {cell_name(rows, columns)}"
        check_sheet(f"{file.name}, sheet {name!r}", rows, columns, size, corner)
    # The library turns down an .ods of too many cells as if it were no workbook.
    if not survived or (len(said) == 1 and b"mimetype" in file.content[:100]):
        raise DataError(
            f"{file.name} is damaged, or a stray cell stretches a sheet beyond the limit of "
            f"{sheet_room(size):,} cells. Delete the last cell (Ctrl+End), or save it as .xlsx"
        )


def _trial(file: File, size: int, sheet: str | None) -> tuple[bool, list[bytes]]:
    """Whether the process ended well, and the lines that it wrote."""
    settings = json.dumps([list(map(str, sys.path)), _BYTES_A_CELL * sheet_room(size), sheet])
    if not sys.executable or getattr(sys, "frozen", False):
        return True, []
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _TRIAL, settings],
            input=file.content,
            capture_output=True,
            timeout=60 + size / 1e6,
        )
    except subprocess.TimeoutExpired as late:
        return False, (late.stdout or b"").splitlines()
    except OSError:
        return True, []
    return done.returncode == 0, done.stdout.splitlines()
