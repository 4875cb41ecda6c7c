"""Writes a run's folder whole or not at all. Swapping its manifest commits a write.

New files are written in full to a staging folder first, so a full disk changes nothing. They then
move in, while those that they replace wait aside, and the manifest goes last. `recover` undoes a
write that failed or was killed before that, and tidies up after one that got so far.
"""

import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from volgear.core.errors import DataError, SettingError
from volgear.scenarios.runs.manifest import (
    BACKUP,
    FORMAT,
    MANIFEST,
    digest,
    kind_of,
    read_manifest,
)

_STAGING, _LOCK, _ASIDE = ".volgear-staging", ".volgear-lock", ".aside"


def prepare(folder: Path, kind: str) -> None:
    """Before any work, make the refusals that storing this kind of run there would."""
    if folder.exists() and not folder.is_dir():
        raise SettingError(f"{folder} is a file, not a folder")
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise SettingError(
            f"cannot write to {folder}: {nearest} is not a folder that you may change"
        )
    recover(folder)
    current = _current(folder, kind)
    _ours(folder, current, ["report.html", *current.get("files", ())])


def write_folder(
    folder: Path,
    files: Mapping[str, bytes],
    facts: Mapping[str, Any],
    *,
    keep: bool = False,
    based_on: Mapping[str, Any] | None = None,
) -> Path | None:
    """Replace what volgear wrote earlier by `files`, with `facts` in the manifest.

    Args:
        folder, files, facts: Where, what, and what is to be said of it.
        keep: First copy the earlier run to a folder inside this one, which is returned.
        based_on: The manifest that must still be there, since this write extends its run.
    """
    staging, digests = folder / _STAGING, {name: digest(one) for name, one in files.items()}
    if folder.exists() and not folder.is_dir():
        raise SettingError(f"{folder} is a file, not a folder")
    with _writing(folder):
        _recover(folder)
        current = _current(folder, kind_of({**facts, "files": digests}))
        if based_on is not None and current != based_on:
            raise SettingError(f"another command changed {folder} meanwhile: run this one again")
        replaced = _ours(folder, current, files)
        manifest = {"volgear_format": FORMAT, **facts, "files": digests, "replaced": replaced}
        text = json.dumps(manifest, indent=2, ensure_ascii=True, allow_nan=False)
        moving = {name: files[name] for name in files if replaced.get(name) != digests[name]}
        try:
            kept = _keep(folder, current) if keep and current else None
            for name, content in {**moving, MANIFEST: f"{text}\n".encode()}.items():
                _write(staging / name, content)
            for name in moving:
                if os.path.lexists(folder / name):
                    _move(folder / name, staging / _ASIDE / name)
                _move(staging / name, folder / name)
            _move(staging / MANIFEST, folder / MANIFEST)
        finally:
            _recover(folder)
    return kept


def recover(folder: Path) -> None:
    """Undo or tidy up after a write that was killed. Otherwise this changes nothing."""
    if (folder / _STAGING).is_dir():
        with _writing(folder):
            _recover(folder)


def _current(folder: Path, kind: str) -> dict[str, Any]:
    """The manifest of the run that one of this kind would replace, if there is one."""
    if not os.path.lexists(folder / MANIFEST) and not (folder / BACKUP).exists():
        return {}
    if (held := kind_of(manifest := read_manifest(folder))) != kind:
        raise SettingError(
            f"{folder} holds {held}, which {kind} may not replace: choose another folder"
        )
    return manifest


def _ours(folder: Path, current: Mapping[str, Any], names: Iterable[str]) -> dict[str, str]:
    """Refuse to replace what volgear did not write. Gives the digests of what it did."""
    listed = [*current.get("replaced", {}).items(), *current.get("files", {}).items()]
    ours = {name: known for name, known in listed if _holds(folder / name, known)}
    for name in names:
        # Nobody edits the results: one that differs is damaged.
        damaged = name.startswith("results/") and name in current.get("files", ())
        if os.path.lexists(folder / name) and name not in ours and not damaged:
            raise SettingError(
                f"{folder / name} is not as volgear wrote it, so it will not be overwritten: "
                "move it away, or choose another folder"
            )
    return ours


def _keep(folder: Path, current: Mapping[str, Any]) -> Path:
    days = [str(one.get("next_date", ""))[:10] for one in current.get("portfolios", ())]
    day = "".join(char for char in max(days, default="") if char in "0123456789-")
    kept = folder / "earlier" / f"{day}_{digest((folder / MANIFEST).read_bytes())[:8]}"
    if not kept.exists():
        for name in (*current["files"], MANIFEST):
            if (folder / name).is_file():
                _write(folder / _STAGING / ".earlier" / name, (folder / name).read_bytes())
        _move(folder / _STAGING / ".earlier", kept)
    return kept


def _recover(folder: Path) -> None:
    staging = folder / _STAGING
    if not staging.is_dir():
        return
    current = read_manifest(folder) if (folder / MANIFEST).exists() else {}
    kept, replaced = current.get("files", {}), current.get("replaced", {})
    unwanted = dict(replaced)
    with suppress(DataError):  # no staged manifest, or half of one: nothing is to be undone
        staged = read_manifest(staging)["files"]
        unwanted |= {name: new for name, new in staged.items() if not (staging / name).exists()}
        for name, new in staged.items():
            free = not os.path.lexists(folder / name) or _holds(folder / name, new)
            if free and (staging / _ASIDE / name).exists():
                _move(staging / _ASIDE / name, folder / name)
    for name, new in kept.items():  # format 1 moved these after its manifest
        if _holds(staging / name, new) and _holds(folder / name, replaced.get(name)):
            _move(staging / name, folder / name)
    for name in unwanted.keys() - kept.keys():
        with suppress(OSError):  # it is open, or its folder still holds something
            if _holds(folder / name, unwanted[name]):
                (folder / name).unlink()
            for parent in PurePosixPath(name).parents[:-1]:
                (folder / parent).rmdir()
    if current and not _holds(folder / BACKUP, digest(text := (folder / MANIFEST).read_bytes())):
        with suppress(OSError):  # the run is whole without it, and an older copy would mislead
            (folder / BACKUP).unlink(missing_ok=True)
            _write(staging / BACKUP, text)
            _move(staging / BACKUP, folder / BACKUP)
    (staging / MANIFEST).unlink(missing_ok=True)  # first, as the rest is read in its light
    shutil.rmtree(staging)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except PermissionError as error:
        path = target if _STAGING in source.parts else source
        raise SettingError(
            f"cannot replace {path} ({error.strerror}), so nothing was changed. If it is open in "
            "another program, close it, and run the command again"
        ) from error


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    """One writer at a time. The system ends the lock with its process."""
    handle = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if sys.platform == "win32":
            import msvcrt

            handle = os.open(folder / _LOCK, os.O_RDWR | os.O_CREAT)
            msvcrt.locking(handle, msvcrt.LK_LOCK, 1)  # it tries for ten seconds
        else:
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX)
            except OSError:  # a network file system locks only files
                os.close(handle)
                handle = None
                handle = os.open(folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
                with suppress(OSError):  # or nothing at all
                    fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    except OSError as error:
        raise SettingError(f"cannot write to {folder}: {error.strerror or error}") from error
    finally:
        if handle is not None:
            os.close(handle)


def _holds(path: Path, known: str | None) -> bool:
    return path.is_file() and not path.is_symlink() and digest(path.read_bytes()) == known
