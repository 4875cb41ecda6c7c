"""Runs the command line in this process."""

import contextlib
import io
from types import SimpleNamespace

import pytest

from volgear.cli import main


def volgear(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main([str(argument) for argument in arguments])
    return SimpleNamespace(status=ended.value.code, out=out.getvalue(), err=err.getvalue())


def succeeds(*arguments):
    run = volgear(*arguments)
    assert run.status == 0, run.err
    return run.out


def refuses(*arguments):
    """The one line that names a user's mistake."""
    run = volgear(*arguments)
    assert (run.status, run.err.count("\n")) == (2, 1), run.err
    return run.err


def contents(folder):
    files = (path for path in folder.rglob("*") if path.name != ".volgear-lock")  # on Windows
    return {path: path.read_bytes() for path in files if path.is_file()}
