"""A stored run survives other commands, kills, damage and files that are open."""

import contextlib
import os
import shutil
import sys
import types
from pathlib import Path

import pytest

import volgear as vg
from commands import contents, refuses, succeeds
from funds import Fund, prices
from volgear.scenarios.config.scenario import Scenario
from volgear.scenarios.runs import folders

pytestmark = pytest.mark.usefixtures("unreported", "undrawn")

PRICES = prices(2, 80)
SETTINGS = """\
strategy = { type = "FixedWeights", weights = { SIM1 = 0.5 } }
[sweep]
workers = 1
grid = { lag = [0, 1] }
"""


@pytest.fixture
def fund(tmp_path):
    return Fund(tmp_path, SETTINGS, PRICES[:70])


@pytest.fixture
def no_work(monkeypatch):
    return lambda: monkeypatch.setattr(Scenario, "report", lambda *_: pytest.fail("it ran"))


def test_one_kind_of_run_never_replaces_another(fund, no_work):
    swept = fund.folder / "swept"
    succeeds("sweep", fund.file, "--out", swept)
    before = contents(fund.folder)
    no_work()
    assert "which a sweep may not replace" in refuses("sweep", fund.file, "--out", fund.run)
    assert "holds a sweep" in refuses("run", fund.file, "--out", swept)
    assert "which a study may not replace" in refuses("run", "gearing", "--out", fund.run)
    with pytest.raises(vg.SettingError, match="holds a scenario's run"):
        vg.save_run(fund.result, fund.run)
    assert contents(fund.folder) == before


@contextlib.contextmanager
def kills(folder, into):
    """Copies `folder` as a kill before each file operation would leave it."""
    copies, busy = [], []

    def watched(operation):
        def copy_first(*arguments, **options):
            if not busy and folder.exists():
                busy.append(True)
                copies.append(shutil.copytree(folder, into / str(len(copies))))
                busy.clear()
            return operation(*arguments, **options)

        return copy_first

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "unlink", "rmdir", "fsync"):
            patch.setattr(os, name, watched(getattr(os, name)))
        # Just after a file is opened, it is empty.
        opened, then = Path.open, watched(lambda file: file)
        patch.setattr(
            Path,
            "open",
            lambda path, mode="r", *a, **k: (
                opened(path, mode, *a, **k) if "r" in mode else then(opened(path, mode, *a, **k))
            ),
        )
        yield copies


def run_in(folder):
    """Its files, but for a sweep's journal and the copies of earlier runs."""
    found = {path.relative_to(folder).as_posix(): one for path, one in contents(folder).items()}
    return {k: v for k, v in found.items() if not k.startswith(("cells-", "earlier/"))}


@pytest.mark.parametrize("write", ["first", "update", "rebuild", "sweep"])
def test_a_kill_at_any_operation_leaves_the_old_run_or_the_new(write, fund):
    folder = fund.folder / "other" if write in ("first", "sweep") else fund.run
    command = {
        "first": ("run", fund.file, "--out", folder),
        "update": ("update", folder),
        "rebuild": ("update", folder, "--rebuild"),
        "sweep": ("sweep", fund.file, "--out", folder),
    }[write]
    if write == "sweep":
        succeeds(*command)
    old = run_in(folder)
    fund.feed(PRICES)
    with kills(folder, fund.folder / "killed") as copies:
        succeeds(*command)
    new, outcomes = run_in(folder), []
    for number, copy in enumerate(copies):
        shutil.rmtree(folder)
        copy.rename(folder)
        if write in ("update", "rebuild"):
            assert len(fund.result.dates) in (69, 79), "it opens before any recovery"
        if number % 10 == 0:
            succeeds(*command)
            assert run_in(folder)["report.html"] == new["report.html"]
            continue
        folders.recover(folder)
        outcomes.append([old, new].index(run_in(folder)))
        if write == "rebuild" and outcomes[-1]:
            assert [run_in(one) for one in (folder / "earlier").iterdir()] == [
                {name: one for name, one in old.items() if "backup" not in name}
            ]
    assert outcomes == sorted(outcomes)
    assert outcomes.count(0) > 10
    assert outcomes.count(1) > 2


@pytest.mark.parametrize("name", ["next_weights.csv", "report.html", "manifest.json"])
def test_a_file_that_is_open_elsewhere_changes_nothing(name, fund, monkeypatch):
    replace, before = os.replace, contents(fund.run)

    def as_on_windows(source, target):
        if fund.run / name in (Path(source), Path(target)):
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    fund.feed(PRICES[:75] * (1 + 1e-9))
    fund.edit("0.5", "0.6")
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        with kills(fund.run, fund.folder / "killed") as copies:
            assert f"cannot replace {fund.run / name}" in refuses("update", fund.run)
    assert contents(fund.run) == before
    for copy in copies:  # the undoing may be killed too
        folders.recover(copy)
        assert run_in(copy) == run_in(fund.run)
    assert "Added 5 new days" in succeeds("update", fund.run)


@pytest.mark.parametrize(
    "damage", [lambda path: path.write_bytes(path.read_bytes()[:99]), os.remove]
)
def test_a_damaged_run_has_a_way_out_that_works(damage, fund, no_work):
    before = fund.result
    damage(next(fund.run.rglob("*daily.parquet")))
    assert f"volgear update {fund.run} --rebuild" in refuses("update", fund.run)
    succeeds("update", fund.run, "--rebuild")
    assert fund.result.daily.equals(before.daily)

    damage(fund.run / "manifest.json")
    no_work()
    backup = fund.run / "results" / "manifest.backup.json"
    for command in (("update", fund.run), ("run", fund.file, "--out", fund.run)):
        assert f"copy {backup} over it" in refuses(*command)
    shutil.copy(backup, fund.run / "manifest.json")
    assert fund.update(PRICES).new_days == 10


def test_refusals_come_before_the_work(fund, no_work):
    no_work()
    (fund.run / "next_weights.csv").write_text("my notes")
    assert "next_weights.csv is not as volgear wrote" in refuses(
        "run", fund.file, "--out", fund.run
    )
    assert "cannot write" in refuses("run", fund.file, "--out", fund.file / "run")


def test_of_two_updates_at_once_the_slower_is_refused(fund, monkeypatch):
    report_of = Scenario.report_of

    def overtaken(*given):
        monkeypatch.setattr(Scenario, "report_of", report_of)
        fund.update(PRICES)
        return report_of(*given)

    monkeypatch.setattr(Scenario, "report_of", overtaken)
    fund.feed(PRICES[:75])
    assert "another command changed" in refuses("update", fund.run)
    assert len(fund.result.dates) == 79


def test_a_writer_takes_a_lock_on_windows_too(tmp_path, monkeypatch):
    def taken(handle, mode, size):
        raise OSError(36, "Resource deadlock avoided")

    monkeypatch.setitem(sys.modules, "msvcrt", types.SimpleNamespace(locking=taken, LK_LOCK=1))
    monkeypatch.setattr(folders, "sys", types.SimpleNamespace(platform="win32"))
    with pytest.raises(vg.SettingError, match="cannot write"):
        folders.write_folder(tmp_path, {"a.csv": b"1"}, {})
    assert not (tmp_path / "a.csv").exists()


def test_the_help_says_that_an_update_runs_code():
    assert "runs any Python file" in " ".join(succeeds("update", "--help").split())
