"""Writing files so that a reader never meets half of one."""

import os
from pathlib import Path

import pandas as pd

from volgear.core.errors import SettingError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """CSV that a spreadsheet opens as UTF-8, and in which no name is taken for a formula."""

    def defused(value: object) -> object:
        risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{value}" if risky else value

    safe = frame.map(defused).rename(index=defused, columns=defused)
    return safe.to_csv(lineterminator="\n").encode("utf-8-sig")


def write_file(path: Path, content: bytes) -> Path:
    """Write beside `path`, then rename, so that a failure leaves any earlier file whole."""
    if path.is_dir():
        raise SettingError(f"{path} is a folder: name a file, such as {path / 'report.html'}")
    draft = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise SettingError(f"cannot write {path}: {error.strerror}") from error
    return path
