"""A swept `time` is an axis of points, which the report must not take for the intervals of a day."""

import xarray as xr

from riskclear.report.document import write_report
from riskclear.report.findings import deficits
from tests.release.interface import CUBES

TIMES = ["2020-07-15T00:00", "2020-07-15T01:00"]


def at_two_times(name):
    cube = xr.load_dataset(next(file for file in CUBES if file.stem == name))
    swept = [name for name in cube.data_vars if set(cube.status.dims) <= set(cube[name].dims)]
    for each in swept:
        cube[each] = cube[each].expand_dims(time=TIMES, axis=1).copy()
    cube.time.attrs["units"] = "text"
    return cube


def test_each_market_of_one_moment_gets_its_report(tmp_path):
    files = []
    for name in ("security", "wind", "chance"):
        cube = at_two_times(name)
        alone = cube.isel({dim: 0 for dim in cube.status.dims if dim not in ("case", "time")}, drop=True)
        for kind, each in (("beside", cube), ("alone", alone)):
            each.to_netcdf(file := tmp_path / f"{name}_{kind}.nc")
            files.append(file)
    write_report(tmp_path / "report.html", files)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("Map of prices and") >= len(files) and "when prices part most" not in page


def test_a_deficit_at_one_time_is_not_averaged_away():
    cube = at_two_times("wind")
    cube.total_revenue.loc[{"time": TIMES[0]}], cube.total_revenue.loc[{"time": TIMES[1]}] = 500, -100
    (sentence, *_) = deficits(cube)
    assert "deficit" in sentence and "2020-07-15 01:00" in sentence and "00:00" not in sentence
