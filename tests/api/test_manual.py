"""The manual's code runs as it stands, each page from top to bottom."""

import re
import tomllib

import pandas as pd
import pytest

import volgear as vg
from page_runner import rendered
from reference import ROOT
from volgear.scenarios.config.scenario import Scenario

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def numbers(page):
    """Only these are compared, since pandas lays tables out by its version."""
    page = re.sub(r"[\d,]+ days old|dtype: .*", "", page)
    return [float(one) for one in re.findall(r"-?\d+\.?\d*(?:e[-+]\d+)?", page.replace(",", ""))]


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_give_the_output_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = page.read_text("utf-8")
    fresh = rendered(shown)
    assert numbers(fresh) == pytest.approx(numbers(shown), 0.01, 2e-4), "run make docs-refresh"


def test_a_page_gets_its_files_and_its_true_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "Save it as `n.csv`:\n\n```csv\n21\n```\n\n```python\nimport pathlib\n"
    code += 'print(2 * int(pathlib.Path("n.csv").read_text()))\n```\n'
    assert rendered(f"{code}\n```text\n7\n```\n") == f"{code}\n```text\n42\n```\n"
    with pytest.raises(RuntimeError, match="status 2"):
        rendered("```console\n$ volgear check nothing.csv\n```\n")


def test_the_reference_has_each_public_name_once():
    topics = (ROOT / "docs" / "reference.md").read_text("utf-8").split("\n## ", 1)[1]
    assert sorted(re.findall(r"`(\w+)`", topics)) == sorted(vg.__all__)


def assert_built_as_written(built, written):
    if isinstance(built, pd.Series):
        assert {f"{pd.Timestamp(day):%Y-%m-%d}": value for day, value in built.items()} == written
    elif isinstance(built, tuple):
        for one, table in zip(built, written, strict=True):
            assert_built_as_written(one, table)
    elif isinstance(written, dict) and not isinstance(built, dict):
        for key, value in written.items():
            assert_built_as_written(built if key == "type" else getattr(built, key), value)
    elif isinstance(written, str) and not isinstance(built, str):
        assert type(built).__name__ == written.rpartition(":")[2]
    else:
        assert built == written


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "toml")], ids=len)
def test_the_scenarios_are_valid(text):
    plan = Scenario("manual.toml", text, ROOT / "examples", {})
    written = tomllib.loads(text)
    assert plan.study == written.get("study", {}).get("name")
    assert list(plan.portfolios) == list(written.get("portfolios", {}))
    for name, portfolio in plan.portfolios.items():
        for key, value in written["portfolios"][name].items():
            assert_built_as_written(getattr(portfolio, key), value)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8"))
    assert not [link for link in links if not (page.parent / link).exists()]
