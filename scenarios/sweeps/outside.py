"""Whether code seems to read from outside the program: files, the network, the environment."""

import dis
import re
from types import CodeType

_READERS = re.compile(
    r"read(_\w+|lines?|into|link)?|load(_\w+|txt|mat)?|scan_\w+|from_?file|genfromtxt|fromregex"
    r"|memmap|memory_map|open_\w+|f?dopen|popen|system|FileIO|\w+File|HDFStore|\w*Dataset|dataset"
    r"|connect|urlopen|[ir]?glob|iterdir|listdir|scandir|walk|l?stat|getsize|get[acm]time|input"
    r"|stdin|argv|environb?|getenvb?|eval|exec|__import__|import_module"
)
_PACKAGES = re.compile(
    r"bz2|configparser|ctypes|dbm|duckdb|fileinput|ftplib|gzip|h5py|http|httpx|importlib|linecache"
    r"|lzma|mmap|requests|runpy|shelve|socket|sqlalchemy|_?sqlite3|subprocess|tarfile|urllib3?"
    r"|xml|yfinance|zipfile"
)


def is_reader(name: str, module: str = "") -> bool:
    """Whether a library's function of this name, or anything in this module, fetches input."""
    package = module.partition(".")[0]
    return bool(name == "open" or _READERS.fullmatch(name) or _PACKAGES.fullmatch(package))


def only_writes(code: CodeType) -> bool:
    """Whether every use of `open` in some code is a call with a mode such as "a" or "w"."""
    steps = list(dis.get_instructions(code))
    return all(
        _writes(steps[at + 1 :], builtin=step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
        for at, step in enumerate(steps)
        if step.opcode in dis.hasname and step.argval == "open"
    )


def _writes(steps: list[dis.Instruction], *, builtin: bool) -> bool:
    """Follow the stack from `open` to its call, to see which constants are whole arguments."""
    depth = 0
    constants: dict[int, object] = {}
    for step in steps:
        effect = dis.stack_effect(step.opcode, step.arg, jump=False)
        depth += effect
        if depth <= 0 and step.opname.startswith(("PRECALL", "CALL")):
            modes = [one for at, one in constants.items() if at > builtin and isinstance(one, str)]
            return any(re.fullmatch("[wax][bt]?", mode) for mode in modes)
        if depth < 0 or "JUMP" in step.opname:
            return False
        if step.opname == "LOAD_CONST":
            constants[depth] = step.argval
        elif step.opname != "KW_NAMES":
            constants = {at: one for at, one in constants.items() if at < depth}
    return False
