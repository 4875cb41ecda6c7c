"""Run the examples on a page of the manual, and put what they print and draw into it.

    python docs/site/page_runner.py docs/tutorial.md ...

A page runs from top to bottom in an empty folder:

- A block after a line that ends "as `NAME`:" is saved as that file.
- Any other `python` block is run, and what it prints goes into a `text` block right below it.
- In a `console` block, each line that starts with "$ volgear" is run, and followed by its output.
- An image `NAME.png` is the file of that name that the page wrote, or the top of its `NAME.html`.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
from playwright.sync_api import sync_playwright

from volgear import cli

BLOCK = re.compile(
    r"(?:as `(?P<file>[\w.]+)`:\n\n)?^```(?P<language>\w+)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n.*?^```\n)?",
    re.S | re.M,
)
TABLES = {
    "display.width": 110,
    "display.max_columns": 20,
    "display.float_format": lambda value: format(value, ".2e" if 0 < abs(value) < 1e-4 else ".4f"),
}


def rendered(text: str) -> str:
    """The page with fresh output. Its files are written into the current folder."""
    names: dict[str, object] = {"__name__": "__main__"}

    def run(block: re.Match[str]) -> str:
        code = block["code"]
        if block["file"]:
            Path(block["file"]).write_text(code, "utf-8")
        elif block["language"] == "console":
            commands = re.findall(r"^\$ (.*)", code, re.M)
            return f"```console\n{''.join(f'$ {one}{_command(one)}' for one in commands)}```\n"
        elif block["language"] == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(code, "<example>", "exec"), names)
            shown = _tidy(printed.getvalue())
            return f"```python\n{code}```\n" + (f"\n```text\n{shown}```\n" if shown else "")
        return block[0]

    with pd.option_context(*(part for option in TABLES.items() for part in option)):
        return BLOCK.sub(run, text)


def _command(line: str) -> str:
    program, *arguments = shlex.split(line)
    if program != "volgear":
        raise ValueError(f"only volgear's commands are run, not {line}")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            cli.main(arguments)
        except SystemExit as end:
            if end.code:
                raise RuntimeError(f"{line} ended with status {end.code}") from end
    return "\n" + _tidy(printed.getvalue())


def _tidy(printed: str) -> str:
    printed = printed.replace(f"{Path.cwd()}/", "")
    return "".join(f"{line.rstrip()}\n" for line in printed.rstrip().splitlines())


def _photograph(page: Path, image: Path) -> None:
    """Without Chromium, the picture in the repository stands."""
    if program := shutil.which("chromium") or shutil.which("chromium-browser"):
        with sync_playwright() as driver:
            tab = driver.chromium.launch(executable_path=program).new_page()
            tab.set_viewport_size({"width": 1280, "height": 860})
            tab.goto(page.as_uri())
            tab.screenshot(path=image)


def refresh(page: Path) -> None:
    """Rewrite the page and its figures."""
    page = page.resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = rendered(page.read_text("utf-8"))
        for link in re.findall(r"!\[[^]]*]\(([^)]+)\)", text):
            made = Path(folder, Path(link).name)
            if made.exists():
                shutil.copy(made, page.parent / link)
            elif made.with_suffix(".html").exists():
                _photograph(made.with_suffix(".html"), page.parent / link)
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
