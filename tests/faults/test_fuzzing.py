"""A slice of `make fuzz`: damaged input gives a result, or one line."""

from collections import Counter

import pytest

import fuzz
import mutations
import volgear as vg


@pytest.mark.parametrize(("target", "cases"), [("files", 100), ("scenarios", 400)])
def test_damaged_input_gives_a_result_or_one_line(target, cases):
    found = dict(fuzz.outcomes((target, seed) for seed in range(cases)))
    assert {case: text for case, text in found.items() if text not in ("result", "refusal")} == {}
    assert min(Counter(found.values())[kind] for kind in ("result", "refusal")) >= 10
    assert len(found) == cases


def test_the_fuzzer_knows_a_fault_when_it_sees_one():
    def two_lines(_):
        raise vg.DataError("one\ntwo")

    assert fuzz.outcome(two_lines, "").startswith("not one line")
    assert fuzz.outcome(int, "x").startswith("ValueError")


def test_the_files_read_well_before_they_are_damaged(tmp_path):
    for name, content in mutations.samples().items():
        (tmp_path / name).write_bytes(content)
        assert vg.load(tmp_path / name).returns.iloc[0, 0] == pytest.approx(0.01), name
