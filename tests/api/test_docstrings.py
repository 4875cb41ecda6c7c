"""Every public name has an example, which runs as a reader would paste it."""

import doctest

import pytest

import volgear as vg


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("name", vg.__all__)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = getattr(vg, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, 0)
    assert example.examples
    outcome = doctest.DocTestRunner().run(example)
    assert (outcome.failed, outcome.attempted) == (0, len(example.examples))
