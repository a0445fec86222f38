"""Each attribute of PyPSA, old or new, is modelled, refused by name, or of no bearing."""

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from pytest import approx

import riskclear
from riskclear import InputError
from riskclear.cases.importers.pypsa_attributes import ATTRIBUTES, KNOWN_COMPONENTS, is_known
from tests.kit.running import settled, tables_of


@pytest.fixture
def network():
    """A line and a transformer, of 1,000 MW per radian each, from a $10 unit to 100 MW of load and a $50 unit."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=2, freq="h"))
    network.add("Bus", ["a", "b"], v_nom=100)
    network.add("Line", "line", bus0="b", bus1="a", x=10, s_nom=100)
    network.add("Transformer", "shifter", bus0="a", bus1="b", x=0.1, s_nom=100)
    network.add("Link", "cable", bus0="a", bus1="b")
    network.add("Generator", ["cheap", "dear"], bus=["a", "b"], p_nom=200, marginal_cost=[10, 50])
    network.add("Load", "town", bus="b", p_set=100)
    return network


def written_by(version, network, path, **variables):
    """The file as that version would write it, with any variables that ours cannot."""
    if path.suffix:
        network.export_to_netcdf().assign_attrs(network_pypsa_version=version).assign(variables).to_netcdf(path)
    else:
        network.export_to_csv_folder(path)
        pd.read_csv(path / "network.csv").assign(pypsa_version=version).to_csv(path / "network.csv", index=False)
    return {"file": path}


def test_the_lists_cover_the_installed_pypsa(network):
    assert {component.list_name for component in network.components} <= KNOWN_COMPONENTS
    for name, attributes in ATTRIBUTES.items():
        defaults = network.c[name].defaults
        assert set(defaults.index) <= attributes.known
        assert not set(defaults.index[defaults.status != "Output"]) & set(attributes.results.split())


@pytest.mark.parametrize("case", ["five_bus_wind", "uc/rts_gmlc/2020-07-06"])
def test_the_lists_cover_our_own_columns(case):
    for name, table in tables_of(case).components.items():
        assert [column for column in table.columns if not is_known(name, column)] == []


def test_what_has_no_bearing_changes_neither_pypsa_s_optimum_nor_ours(network):
    network.links[["p_nom", "marginal_cost"]] = 10.0, 1.0
    for name, attributes in ATTRIBUTES.items():
        frame = network.c[name].static
        for column in set(attributes.no_bearing.split()) & set(frame.select_dtypes("number")):
            if column.endswith("_nom_set"):
                continue  # PyPSA fails on it unless the capacity is extendable
            frame[column] = 1 if frame[column].dtype == int else 0.7
    network.optimize(solver_options={"output_flag": False}, include_objective_constant=False)
    assert riskclear.clear(network, "scuc").objective.item() == approx(network.objective) == 2000


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("transformers", {"phase_shift_min": -5.0}, "`phase_shift_min` .*transformers shifter"),
        ("generators", {"maintainable": True}, "`maintainable` .*generators cheap"),
        ("links", {"maintainable": True}, "`maintainable` .*links cable"),
        ("generators", {"committable": True, "p_nom_mod": 50.0}, "`p_nom_mod` .*generators cheap"),
        ("generators", {"p_min_pu": -1.0, "e_sum_min": -5.0}, "`e_sum_min` .*generators cheap"),
        ("generators", {"marginal_cost": np.inf}, "generator 'cheap': its `marginal_cost` is infinite"),
        ("transformers", {"s_nom": np.inf}, "transformer 'shifter': its reactance needs a base"),
    ],
)
def test_attributes_that_are_refused(network, name, values, message):
    for column, value in values.items():
        network.c[name].static[column] = value
    with pytest.raises(InputError, match=message):
        riskclear.clear(network, "scuc")


@pytest.mark.parametrize("file", ["grid.nc", "grid"])
def test_an_unknown_column_is_the_user_s_own_only_up_to_the_checked_version(network, tmp_path, file):
    network.generators["droop"] = 0.04
    network.generators_t["metered"] = pd.DataFrame({"cheap": [1, np.nan]}, network.snapshots)
    assert settled(written_by("1.4.0", network, tmp_path / file), market="ed").objective == approx(1000)
    with pytest.raises(InputError, match="`droop` of generators, `metered` of generators"):
        tables_of(case := written_by("1.10.0", network, tmp_path / file))
    assert settled(case | {"ignore": "unknown_attributes"}, market="ed").objective == approx(1000)


def test_unknown_components_and_piecewise_attributes_are_refused(network, tmp_path):
    file, folder = tmp_path / "grid.nc", tmp_path / "grid"
    with pytest.raises(InputError, match=r"components of a later PyPSA \(flywheels"):
        tables_of(written_by("1.4.0", network, file, flywheels_bus=("flywheels_i", ["a"])))
    axes = {"generators_pw_marginal_cost_i": ["cheap"], "generators_pw_marginal_cost_attr_i": ["p_pu", "marginal_cost"]}
    steps = xr.DataArray([[[0.0, 0.0]], [[1.0, 20.0]]], {"breakpoint": [0, 1], **axes})
    with pytest.raises(InputError, match=r"piecewise attributes \(generators marginal_cost"):
        tables_of(written_by("1.4.0", network, file, generators_pw_marginal_cost=steps))
    case = written_by("1.4.0", network, folder)
    (folder / "flywheels.csv").write_text("name,bus\nwheel,a\n")
    assert "no component of PyPSA's: flywheels" in tables_of(case).meta["notes"][0]
    with pytest.raises(InputError, match=r"components of a later PyPSA \(flywheels"):
        tables_of(written_by("2.0.0", network, folder))
    (folder / "links-efficiency-pw.csv").write_text("name,cable\n")
    with pytest.raises(InputError, match=r"piecewise attributes \(links efficiency"):
        tables_of(case)


@pytest.mark.parametrize(("version", "sent"), [("1.3.0", 100), ("1.4.0", 2000 * np.radians(2))])
def test_pypsa_1_4_enforces_v_ang_max_both_ways(network, tmp_path, version, sent):
    network.lines["v_ang_max"] = 2.0  # the line's own flow is negative
    point = settled(written_by(version, network, tmp_path / "grid.nc"), market="ed")
    assert point.objective.item() == approx(10 * sent + 50 * (100 - sent))


@pytest.mark.parametrize(("version", "min_down", "cost"), [("1.2.4", 1, 2000), ("1.2.4", 2, 6070), ("1.4.0", 1, 2070)])
def test_a_time_off_before_the_day(network, tmp_path, version, min_down, cost):
    columns = ["committable", "down_time_before", "min_down_time", "start_up_cost"]
    network.generators.loc["cheap", columns] = True, 1, min_down, 70
    assert settled(written_by(version, network, tmp_path / "grid.nc"), market="scuc").objective.item() == approx(cost)


def test_series_that_only_a_single_moment_can_follow(network, tmp_path):
    network.transformers_t["phase_shift"] = pd.DataFrame({"shifter": [0.0, 1.0]}, network.snapshots)
    case = written_by("1.4.0", network, tmp_path / "grid.nc")
    flow = settled(case, market="ed", time="2030-01-01 01:00").flow.sel(branch="shifter").item()
    assert flow == approx(50 - 500 * np.radians(1))
    for settings in ({"market": "scuc"}, {"market": "lookahead", "policy": "deterministic", "intervals": 6}):
        with pytest.raises(InputError, match="'shifter': a phase_shift that varies"):
            settled(case, **settings)
    del network.transformers_t["phase_shift"]
    network.generators["committable"] = True
    network.generators_t["start_up_cost"] = pd.DataFrame({"dear": [5.0, 9.0]}, network.snapshots)
    with pytest.raises(InputError, match="'dear': a start_up_cost that varies"):
        riskclear.clear(network, "scuc")


def test_a_folder_that_was_retyped_is_not_misread_in_silence(network, tmp_path):
    network.generators["Marginal Cost"] = 7.0
    case = written_by("1.4.0", network, tmp_path / "grid")
    assert "`Marginal Cost` of generators is not PyPSA's `marginal_cost`" in tables_of(case).meta["notes"][0]
    (tmp_path / "grid" / "network.csv").write_text("name;pypsa_version\ngrid;1.4.0\n")
    with pytest.raises(InputError, match=r"network\.csv: its `pypsa_version` cannot be read"):
        tables_of(case)


def test_parallel_circuits_get_a_note_even_if_their_outage_is_left_out(network):
    network.remove("Transformer", "shifter")
    network.lines["num_parallel"] = 2.0
    assert "all the parallel circuits (`num_parallel`) of branch line" in riskclear.clear(network, "psced").notes
