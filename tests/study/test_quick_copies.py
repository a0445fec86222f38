"""A record's quick copy gives what its file gives, or is passed over."""

from pathlib import Path

import pytest
import xarray as xr

from riskclear.cubes.record import Record
from riskclear.stages.quick_copies import read_copy, read_quickly, write_with_copy
from tests.kit.running import cleared


@pytest.fixture(params=[{}, {"load_profile": [0.9, 1]}], ids=["moment", "period"])
def copy(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_with_copy(cleared("case5_pjm", **request.param), "point.nc")
    (file,) = Path(".snakemake").rglob("copies/*")
    return file


def test_a_copy_is_its_file(copy):
    xr.testing.assert_identical(read_copy("point.nc").to_xarray(), Record.read("point.nc").to_xarray())


def test_a_copy_of_a_file_that_has_changed_is_passed_over(copy):
    changed = Record.read("point.nc")
    changed.fill(objective=1)
    changed.write("point.nc")
    assert read_quickly("point.nc")["objective"] == 1


def test_a_copy_that_was_cut_short_is_passed_over(copy):
    whole = copy.read_bytes()
    for length in (0, 100, len(whole) - 1):
        copy.write_bytes(whole[:length])
        assert read_copy("point.nc") is None
