"""The text of a scenario file, and where in it each key stands."""

import logging
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.readers.decoding import decode
from volgear.datafeeds.readers.files import File

Place: TypeAlias = tuple[str | int, ...]

_LARGEST = 2_000_000  # bytes; long tables belong in files of their own


class PlacedError(SettingError):
    """An error that already says where in the scenario its cause is."""

    def __init__(self, cause: str, where: str = "") -> None:
        super().__init__(f"{where}: {cause}" if where else cause)
        self.cause = cause


def read_text(path: Path) -> str:
    """A file's text, in any of the encodings that editors save."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise SettingError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > _LARGEST:
        raise SettingError(f"{path} is over {_LARGEST:,} bytes, too large for a scenario file")
    try:
        text, encoding, guessed = decode(File(path.name, content), None)
    except DataError as error:
        cause = str(error).split(". ")[0].split(": it is")[0]
        raise SettingError(f"{cause}: save it as text in UTF-8") from None
    if guessed:
        logging.getLogger("volgear").warning(
            "%s is not UTF-8, so it was read as %s. If names look wrong, save it as UTF-8.",
            path.name,
            encoding,
        )
    return text


class Document:
    """A parsed scenario file."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        try:
            self.values = tomllib.loads(text)
        except RecursionError:
            raise SettingError(f"{name} is nested too deeply") from None
        except ValueError as error:
            raise SettingError(f"{name} is not valid TOML: {error}{self._hint(error)}") from None
        self._refuse_control_characters((), self.values)

    def _hint(self, error: Exception) -> str:
        found = re.search(r"line (\d+)", str(error))
        line = self.text.split("\n")[int(found[1]) - 1] if found else ""
        for pattern, hint in (
            (r'"[^"]*\\', "write a path with / or in 'single quotes'"),
            (r"[“”‘’]", 'use plain "quotes"'),
            ("\xa0", "replace the no-break space with a plain one"),
            (r"=\s*[\d.]+\s*%", "rates are decimals: write 0.10 for 10%"),
            (r"=\s*\d+,\d", "numbers have a decimal point"),
            (r"=\s*(True|False)\b", "write true and false in lower case"),
            (r"=\s*[A-Za-z_][\w./:]*\s*(#|$|[,}])", 'text needs "quotes"'),
        ):
            if re.search(pattern, line):
                return f"; {hint}"
        return ""

    def _refuse_control_characters(self, place: Place, value: object) -> None:
        if isinstance(value, dict | list):
            for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
                self._refuse_control_characters((*place, key), inner)
        elif isinstance(value, str) and value != "\t" and re.search(r"[\0-\x1f]", value):
            # "data\new.csv" is valid TOML, but not what its writer meant.
            raise self.error(place, f"{value!r} holds a control character: write a path with /")

    def error(self, place: Place, message: object) -> PlacedError:
        """An error that names the file, the line and the key. A command-line option has none."""
        line = self._line(place)
        if line is None and (place or not self.text):
            return PlacedError(str(message))
        where = f", line {line}, {'.'.join(map(str, place))}" if place else ""
        return PlacedError(str(message), self.name + where)

    def _line(self, place: Place) -> int | None:
        """tomllib keeps no positions, so find the first lines that define the key."""
        while place and not _has(self.values, place):
            place = place[:-1]
        lines, start = self.text.split("\n"), 0
        for end in range(1, len(lines) + 1 if place else 0):
            try:
                values = tomllib.loads("\n".join(lines[:end]))
            except tomllib.TOMLDecodeError:  # in the middle of a value
                continue
            if _has(values, place):
                return start + 1
            start = end
        return None


def _has(values: Any, place: Place) -> bool:
    for key in place:
        within = range(len(values)) if isinstance(values, list) else values
        if (
            not isinstance(values, Mapping | Sequence)
            or isinstance(values, str)
            or key not in within
        ):
            return False
        values = values[key]  # type: ignore[index]
    return True
