"""Build the manual as a site in build/site. Any warning is an error.

The pages are plain Markdown. A copy of them gets fresh output, a menu from the links in index.md,
a page of docstrings for each topic in reference.md, and a link on each public name.
"""

import inspect
import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

import volgear as vg
from page_runner import refresh

ROOT = Path(__file__).resolve().parents[2]
SOURCE, SITE = ROOT / "build" / "manual", ROOT / "build" / "site"


def sections(page: Path) -> list[list[str]]:
    """Each second-level heading, and the text under it."""
    return [part.split("\n", 1) for part in page.read_text("utf-8").split("\n## ")[1:]]


def add_menu(page: Path, entries: list[str], caption: str = "") -> None:
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    with page.open("a", encoding="utf-8") as file:
        file.write(f"\n```{{toctree}}\n{options}\n" + "\n".join(entries) + "\n```\n")


def write_topic(title: str, names: list[str]) -> str:
    lines = [title, "=" * len(title), "", ".. currentmodule:: volgear", "", ".. autosummary::"]
    lines += ["   :nosignatures:", "", *(f"   {name}" for name in names)]
    for name in names:
        kind = "class" if inspect.isclass(getattr(vg, name)) else "function"
        lines += ["", f".. auto{kind}:: {name}"]
    path = SOURCE / "reference" / f"{re.sub(r'[^a-z]+', '-', title.lower())}.rst"
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return f"reference/{path.name}"


def link_names(page: Path) -> None:
    def link(found: re.Match[str]) -> str:
        name = found["name"]
        return f"{{py:obj}}`{found[0][1:-1]} <volgear.{name}>`" if name in vg.__all__ else found[0]

    # Blocks, headings and links come first, so that the names inside them are passed over.
    pattern = r"^```(?s:.*?)^```|^#.*|\[[^]\n]*]\(|`(?:vg\.)?(?P<name>\w+)(?:\([^`<]*\))?`|`[^`]*`"
    page.write_text(re.sub(pattern, link, page.read_text("utf-8"), flags=re.M), "utf-8")


def main() -> int:
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE, ignore=shutil.ignore_patterns("site"))
    index, reference = SOURCE / "index.md", SOURCE / "reference.md"
    topics = [write_topic(one, re.findall(r"`(\w+)`", text)) for one, text in sections(reference)]
    for page in sorted(SOURCE.rglob("*.md")):
        refresh(page)
        link_names(page)
    for caption, text in sections(index):
        add_menu(index, re.findall(r"]\(([\w/-]+\.md)\)", text), caption)
    add_menu(reference, topics)
    return build_main(["-qW", "-c", str(Path(__file__).parent), str(SOURCE), str(SITE)])


if __name__ == "__main__":
    sys.exit(main())
