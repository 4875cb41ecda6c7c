"""The text of a scenario file, and where in it each key stands."""

import logging
import re
import tomllib
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from volgear.core.arguments import brief
from volgear.core.errors import DataError, SettingError
from volgear.datafeeds.readers.decoding import decode
from volgear.datafeeds.readers.files import File

Place: TypeAlias = tuple[str | int, ...]

_LARGEST = 2_000_000  # bytes; long tables belong in files of their own
_DEEPEST = 50  # tables and lists within one another
_MOST_DIGITS = 100
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)


class PlacedError(SettingError):
    """An error that already says where in the scenario its cause is."""

    def __init__(self, cause: str, where: str = "") -> None:
        message = f"{where}: {cause}" if where else cause
        super().__init__(" ".join(message.splitlines()))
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
        # The text's structure alone, with every character in its place.
        self._bare = _TEXT_OR_COMMENT.sub(lambda found: "_" * len(found[0]), text)
        # tomllib's time and memory grow as the square of a key's parts.
        if dotted := re.search(rf"(?:\.[\w \t-]++){{{_DEEPEST}}}", self._bare):
            where = f"{name}, line {self._line_at(dotted.start())}"
            raise PlacedError(f"a key has more than {_DEEPEST} parts: remove the stray dots", where)
        try:
            self.values = tomllib.loads(text)
        except RecursionError:
            raise SettingError(f"{name} is nested too deeply") from None
        except ValueError as error:
            raise SettingError(f"{name} is not valid TOML: {error}{self._hint(error)}") from None
        self._check((), self.values)

    def _hint(self, error: Exception) -> str:
        found = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        line = self.text.split("\n")[int(found[1]) - 1][:500] if found else ""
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

    def _check(self, place: Place, value: object) -> None:
        if len(place) > _DEEPEST:
            raise self.error(place[:3], f"this is nested too deeply: over {_DEEPEST} levels")
        if isinstance(value, dict | list):
            for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
                self._check((*place, key), inner)
        elif isinstance(value, str) and value != "\t" and re.search(r"[\0-\x1f]", value):
            # "data\new.csv" is valid TOML, but not what its writer meant.
            complaint = "holds a control character: write a path with /"
            raise self.error(place, f"{brief(value)} {complaint}")
        elif isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS:
            raise self.error(place, f"this number has more than {_MOST_DIGITS} digits")

    def error(self, place: Place, message: object) -> PlacedError:
        """An error that names the file, the line and the key. A command-line option has none."""
        line = self._line(place)
        if line is None and (place or not self.text):
            return PlacedError(str(message))
        where = f", line {line}, {'.'.join(map(str, place))}" if place else ""
        return PlacedError(str(message), self.name + where)

    def _line(self, place: Place) -> int | None:
        """tomllib keeps no positions, so find the first statement that defines the key."""
        while place and not _has(self.values, place):
            place = place[:-1]
        if not place:
            return None
        key = next(part for part in reversed(place) if isinstance(part, str))
        suspects = [
            (start, end)
            for start, end in self._statements()
            if key in (written := self.text[start:end]) or "\\" in written
        ]
        first = bisect_left(
            suspects,
            True,
            hi=len(suspects) - 1,
            key=lambda span: _has(tomllib.loads(self.text[: span[1]]), place),
        )
        return self._line_at(suspects[first][0])

    def _statements(self) -> Iterator[tuple[int, int]]:
        """Where each starts and ends. A line end within brackets or text ends none."""
        start = depth = 0
        for mark in re.finditer(r"[][{}\n]", self._bare):
            depth += (mark[0] in "[{") - (mark[0] in "]}")
            if mark[0] == "\n" and not depth:
                yield start, mark.end()
                start = mark.end()
        yield start, len(self.text)

    def _line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1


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
