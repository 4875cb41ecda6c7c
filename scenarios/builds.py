"""Which volgear this is. Two checkouts may differ and yet have one version number."""

import hashlib
from importlib import metadata, util
from pathlib import Path

_LAYERS = "analyzers core datafeeds engine reports riskmodels scenarios strategies"


def _source_digest() -> str:
    total = hashlib.sha256()
    for layer in _LAYERS.split():
        spec = util.find_spec(f"volgear.{layer}")
        folder = Path(spec.origin if spec and spec.origin else __file__).parent
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
            if name.removesuffix(".py").replace("/", "_").isidentifier():  # no editor's copy
                lines = (folder / name).read_bytes().splitlines()
                total.update(b"\n".join([f"\0{layer}/{name}".encode(), *lines]))
    return total.hexdigest()


# At import, because an upgrade changes the files under a process that still runs the old code.
BUILD = f"{metadata.version('volgear')} (source {_source_digest()[:12]})"
