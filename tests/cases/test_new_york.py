import shutil

import numpy as np
import pytest
import yaml
from pytest import approx

from riskclear.errors import InputError
from riskclear.system.period import moment
from tests.kit.raw_files import NEW_YORK_TABLES, REAL, api_csv, daily_files, history, made_speed, real_data, zipped
from tests.kit.running import settled, tables_of
from tests.kit.workdir import PROJECT


def folder_of(path, file=None, old="", new=""):
    for name, text in NEW_YORK_TABLES.items():
        (path / name).write_text(text.replace(old, new) if name == file else text)
    return {"file": str(path)}


def test_interfaces_cables_and_costs_give_the_dispatch_worked_by_hand(tmp_path):
    point = settled(folder_of(tmp_path), market="scuc", hours=1).isel(time=0, scheme=0)
    assert point.dispatch.values == approx([270, 90.5, 10, 30])
    assert (point.interface_flow.sel(interface="A-J"), point.dc_flow.item()) == (approx(150), approx(60))
    assert point.price.values == approx([1, 50, 30])
    assert point.objective == approx(270 + 90.5 * 50 - 20 + 300)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("gen_prop.csv", "City,7", "City,8", "gen_prop.csv, line 3, column 'GEN_BUS': it must be a bus"),
        ("gen_prop.csv", "NG,1,", "NG,5,", "line 3, column 'CMT_KEY'"),
        ("gencost_prop.csv", "Hill,2,0,0,2,0,0\n", "", "line 5, column 'GEN_NAME': each unit needs a row"),
        ("gencost_prop.csv", "City,2", "City,1", "line 2, column 'MODEL'"),
        ("if_map_prop.csv", "0,0,-1", "0,2,-1", "if_map_prop.csv, line 2, column 'BR_IDX'"),
        ("if_lims_prop.csv", "-9999", "200", "column 'IF_MIN'"),
        ("bus_prop.csv", "0.9,J", "0.9,", "line 3, column 'BUS_ZONE'"),
        ("branch_prop.csv", "BR_X", "X", "the column 'BR_X' is missing"),
    ],
)
def test_a_wrong_table_is_named_with_its_line(tmp_path, file, old, new, words):
    with pytest.raises(InputError, match=words):
        tables_of(folder_of(tmp_path, file, old, new))


def profiles(path, delimiter=",", mark="."):
    (path / "wind_config.csv").write_text("\ufeffBusId,name,rating\n4,north,9000\n4,south,2\n")
    rows = (["4", *(f"{hour + 0.5}" for hour in range(8760))], ["4", *["1.25"] * 8760])
    (path / "Wind2018.csv").write_text("\r\n".join(delimiter.join(row).replace(".", mark) for row in rows))


@pytest.mark.parametrize("style", [",.", ";,", "\t."])
def test_wind_profiles_are_read_by_new_yorks_clock(tmp_path, style):
    profiles(tmp_path, *style)
    wind = history("new_york_wind", tmp_path, year=2018)
    at = dict(zip(wind.times.astype("M8[h]").astype(str).tolist(), wind.actual[:, 0], strict=True))
    assert (at["2018-01-01T05"], at["2018-08-01T04"]) == (0.5, 212 * 24 + 0.5)
    assert len(at) == 8760 and (wind.actual[:, 1] == 1.25).all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("\r\n4", "\r\n5", "line 2: its bus is 5"), (",7.5,", ",", "line 1: 8,760 cells"), (",7.5,", ",x,", "cell 9")],
)
def test_a_wrong_profile_is_named(tmp_path, old, new, words):
    profiles(tmp_path)
    (tmp_path / "Wind2018.csv").write_bytes(
        (tmp_path / "Wind2018.csv").read_bytes().replace(old.encode(), new.encode())
    )
    with pytest.raises(InputError, match=words):
        history("new_york_wind", tmp_path, year=2018)


def test_a_study_from_downloads_solves_its_deterministic_day_once(work, server):
    days = daily_files(*(f"2018-08-0{day}" for day in range(1, 7)))
    for kind in ("pal", "isolf"):
        server.files[f"/20180801{kind}_csv.zip"] = zipped({name: text for name, text in days.items() if kind in name})
    server.files |= {"/wtk.csv": api_csv(made_speed())} | {
        f"/grid/{name}": text for name, text in NEW_YORK_TABLES.items()
    }
    server.faults["/grid/gen_prop.csv"] = ["page"]
    config = yaml.safe_load((PROJECT / "config" / "new-york.yaml").read_text()) | {"downloads": server.downloads}
    config["series"]["nyiso"]["end"] = "2018-08-06"
    config["series"]["wind_toolkit"] |= {"points": {"hill": [43, -79]}, "years": 2012, "interval": 60}
    config["cases"]["new_york"]["wind"]["sites"] = {4: "hill"}
    study = config["studies"]["new_york"]
    study |= {"time": "2018-08-03 04:00", "test_count": 5, "sweep": {"rho": [0, 1]}}
    assert work.pending(config)["baseline"] == 1
    work.run(config)
    cube = work.cube("new_york")
    assert (cube.audit == "passed").all() and cube.sizes["time"] == 24
    assert cube.test_sample_count.sel(test="held_out").min() > 0 and abs(cube.wind_change).max() > 0
    study["sweep"]["rho"].append(2)
    assert work.pending(config) == {"clearing": 1, "settlement": 1, "validation": 1, "cube": 1, "report": 1}


@real_data
def test_the_public_grid_is_read_whole():
    network = tables_of({"file": str(REAL / "nygrid")})
    grid, units = moment(network), network["generators"]
    sizes = [len(part) for part in (grid.buses, grid.branches, grid.generators, grid.controls, grid.interfaces)]
    assert (sizes, units.flags("committable", False).sum()) == ([57, 97, 308, 5, 20], 236)
    # Each interface must be a whole cut between its two zones, counted from the first to the second.
    zone = np.array(["", *"ABCDEFGHIJK"])[network["buses"].numbers("area").astype(int)]
    for name, weights in zip(grid.interfaces.names[:12], grid.interfaces.weights.toarray(), strict=False):
        start, end = (zone[ends] for ends in (grid.branches.start, grid.branches.end))
        first, second = name.split("-")
        expected = 1 * ((start == first) & (end == second)) - ((start == second) & (end == first))
        assert (weights[expected != 0] == expected[expected != 0]).all(), name


@real_data
def test_the_shipped_study_runs_from_local_files(work):
    shutil.copytree(REAL, work.path / "data", ignore=shutil.ignore_patterns("wtk"), copy_function=shutil.copyfile)
    small = {"studies": {"new_york": {"test_count": 5, "sweep": {"rho": [1], "load_stress": [1.5]}}}}
    shipped = [str(PROJECT / "config" / name) for name in ("new-york.yaml", "new-york-local.yaml")]
    work.run(small, configs=shipped)
    point = work.cube("new_york").squeeze()
    # The grid is congested, so the cuts' own gap of 0.1% is no proof.
    assert (point.status, point.audit) == ("unproven", "passed")
    assert point.search_gap <= 0.001 < point.gap < 0.02
    assert point.saving > 100 * (point.day_ahead_cost - point.deterministic_day_ahead_cost) > 0
