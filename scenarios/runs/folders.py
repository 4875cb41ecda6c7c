"""A run's folder: its manifest lists what volgear wrote, and swapping it commits a write.

New files are written in full to a staging folder first, so a full disk changes nothing. Those with
new names then move in, the manifest is swapped, and the rest follow. `recover` completes or undoes
a write that was killed on the way.
"""

import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from volgear.core.errors import DataError, SettingError

FORMAT = 1
MANIFEST = "manifest.json"
_STAGING = ".volgear-staging"


def digest(content: bytes) -> str:
    """The SHA-256 of some bytes."""
    return hashlib.sha256(content).hexdigest()


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of a folder that volgear wrote."""
    path = folder / MANIFEST
    if not path.is_file():
        raise DataError(f"{folder} is not a stored run: it has no {MANIFEST}")
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["volgear_format"]
        if version > FORMAT:
            raise DataError(
                f"{folder} is a stored run of format {version}, and this volgear reads up to "
                f"format {FORMAT}: upgrade volgear"
            )
        sound = all(map(_inside, {**manifest["files"], **manifest["replaced"]}))
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from None
    except (json.JSONDecodeError, UnicodeError, TypeError, KeyError):
        sound = False
    if not sound:
        raise DataError(f"{path} is damaged, or volgear did not write it")
    return dict(manifest)


def read_listed(folder: Path, manifest: Mapping[str, Any], name: str) -> bytes:
    """One of the manifest's files, exactly as it was written."""
    try:
        content = (folder / name).read_bytes() if name in manifest["files"] else b""
    except OSError as error:
        raise DataError(f"cannot read {folder / name}: {error.strerror}") from None
    if digest(content) != manifest["files"].get(name):
        raise DataError(f"{folder / name} has changed since it was stored")
    return content


def check_writable(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Refuse to replace what volgear did not write. Gives the digests of what it did."""
    if folder.exists() and not folder.is_dir():
        raise SettingError(f"{folder} is a file, not a folder")
    ours: dict[str, str] = {}
    if os.path.lexists(folder / MANIFEST):
        manifest = read_manifest(folder)
        listed = [*manifest["replaced"].items(), *manifest["files"].items()]
        ours = {name: known for name, known in listed if _holds(folder / name, known)}
    for name in names:
        if os.path.lexists(folder / name) and name not in ours:
            raise SettingError(
                f"{folder / name} is not as volgear wrote it, so it will not be overwritten: "
                "move it away, or choose another folder"
            )
    return ours


def write_folder(folder: Path, files: Mapping[str, bytes], facts: Mapping[str, Any]) -> None:
    """Replace what volgear wrote earlier by `files`, with `facts` in the manifest."""
    staging = folder / _STAGING
    check_writable(folder, ())
    with _writing(folder):
        _recover(folder)
        replaced = check_writable(folder, files)
        digests = {name: digest(content) for name, content in files.items()}
        manifest = {"volgear_format": FORMAT, **facts, "files": digests, "replaced": replaced}
        text = json.dumps(manifest, indent=2, ensure_ascii=True, allow_nan=False)
        try:
            for name, content in {**files, MANIFEST: f"{text}\n".encode()}.items():
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                with (staging / name).open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            for name in [*(name for name in files if name not in replaced), MANIFEST]:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).replace(folder / name)
        finally:
            _recover(folder)


def recover(folder: Path) -> None:
    """Complete or undo a write that was killed. Otherwise this changes nothing."""
    if (folder / _STAGING).is_dir():
        with _writing(folder):
            _recover(folder)


def _recover(folder: Path) -> None:
    staging = folder / _STAGING
    if not staging.is_dir():
        return
    current = read_manifest(folder) if (folder / MANIFEST).exists() else {}
    kept, replaced = current.get("files", {}), current.get("replaced", {})
    unwanted = dict(replaced)
    with suppress(DataError):  # no staged manifest, or half of one: nothing had moved yet
        staged = read_manifest(staging)["files"]
        unwanted |= {name: new for name, new in staged.items() if not (staging / name).exists()}
    for name, new in kept.items():
        if _holds(staging / name, new) and _holds(folder / name, replaced.get(name)):
            (staging / name).replace(folder / name)
    for name in unwanted.keys() - kept.keys():
        if _holds(folder / name, unwanted[name]):
            (folder / name).unlink()
            for parent in PurePosixPath(name).parents[:-1]:
                with suppress(OSError):  # it still holds something
                    (folder / parent).rmdir()
    shutil.rmtree(staging)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    """One writer at a time, where the system has locks on folders."""
    handle = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if sys.platform != "win32":
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            with suppress(OSError):  # some network file systems have none
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    except OSError as error:
        raise SettingError(f"cannot write to {folder}: {error.strerror or error}") from error
    finally:
        if handle is not None:
            os.close(handle)


def _holds(path: Path, known: str | None) -> bool:
    return path.is_file() and not path.is_symlink() and digest(path.read_bytes()) == known


def _inside(name: str) -> bool:
    parts = name.split("/")
    return all(part not in ("", ".", "..") and not {"\\", ":"} & set(part) for part in parts)
