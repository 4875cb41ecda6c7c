"""Workbooks that were misread, refused whole, or ended the process."""

import pandas as pd
import pytest

import volgear as vg
from mutations import GRID, PRICES
from workbooks import ods, xls, xlsb, xlsx


@pytest.fixture
def read(tmp_path):
    def read(write, *given, **options):
        (path := tmp_path / f"book.{write.__name__}").write_bytes(write(*given, **options))
        return vg.read_table(path)

    return read


@pytest.mark.parametrize("write", [xlsx, xlsb, xls, ods])
@pytest.mark.parametrize(("from_1904", "first"), [(False, "2021-01-04"), (True, "2025-01-05")])
def test_unformatted_dates_follow_the_date_system(read, write, from_1904, first):
    table = read(write, GRID, from_1904=from_1904)
    assert table.index[0] == pd.Timestamp(first)
    assert table.to_numpy().tolist() == PRICES.to_numpy().tolist()


def test_formatted_dates_of_1904_are_moved_only_once(tmp_path):
    options = {"options": {"date_1904": True}}
    PRICES.to_excel(tmp_path / "mac.xlsx", engine="xlsxwriter", engine_kwargs=options)
    assert list(vg.read_table(tmp_path / "mac.xlsx").index) == list(PRICES.index)


@pytest.mark.parametrize(
    ("stray", "options", "cell"),
    [
        ((1_048_576, 200), {"dimension": "A1:GR1048576"}, "GR1048576"),
        ((1_048_576, 16_384), {}, "XFD1048576"),
        ((1_048_576, 16_384), {"dimension": "A1:C31"}, "XFD1048576"),
        ((1_048_576, 200), {"references": False}, "GR1048576"),
    ],
)
def test_a_far_stray_cell_is_named(read, stray, options, cell):
    with pytest.raises(vg.DataError, match=f"reaches to cell {cell}. Delete"):
        read(xlsx, GRID, stray, **options)


@pytest.mark.parametrize(
    ("write", "stray"), [(xlsb, (1_048_576, 16_384)), (ods, (1_048_576, 200)), (xls, (65_536, 256))]
)
def test_other_formats_are_refused_too(read, write, stray):
    with pytest.raises(vg.DataError, match=r"limit of 10,000,000 cells.*Delete"):
        read(write, GRID, stray)


@pytest.mark.parametrize("write", [xlsx, xlsb, xls, ods])
def test_a_nearer_stray_cell_does_no_harm(read, write):
    assert read(write, GRID, (9_000, 12)).to_numpy().tolist() == PRICES.to_numpy().tolist()


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#GETTING_DATA", "#NOT_INVENTED_YET!"])
def test_an_error_value_is_missing(read, error):
    grid = [list(row) for row in GRID]
    grid[5][1] = error
    assert read(xlsx, grid)["AAA"].isna().tolist() == [row == 4 for row in range(30)]


def test_it_is_missing_in_a_csv_that_excel_saved_too(tmp_path):
    (tmp_path / "a.csv").write_text(PRICES.to_csv().replace(",104,", ",#SPILL!,"))
    assert vg.read_table(tmp_path / "a.csv")["AAA"].isna().sum() == 4
