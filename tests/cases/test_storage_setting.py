"""The case setting `storage`."""

import pytest
from pytest import approx

import riskclear
from riskclear import InputError
from riskclear.cases.sources import side_files
from riskclear.config.case import CaseSettings
from tests.kit.running import tables_of

HEADER = "name,bus,power_mw,energy_mwh,charge_efficiency,initial_mwh,final_mwh,cost\n"


@pytest.fixture
def table(tmp_path):
    def write(*rows):
        (path := tmp_path / "storage.csv").write_text(HEADER + "\n".join(rows))
        return path

    return write


def test_a_table_becomes_pypsa_s_storage_units_with_its_defaults(table):
    path = table("plain,1,10,40", "low,2,5,10,90%,1,,3", "free,3,5,10,0.8,9,0")
    units = riskclear.load_case("three_bus", storage=path).storage_units
    assert units.bus.to_dict() == {"plain": "1", "low": "2", "free": "3"}
    for column, values in {
        "p_nom": [10, 5, 5],
        "max_hours": [4, 2, 2],
        "efficiency_store": [1, 0.9, 0.8],
        "efficiency_dispatch": [1, 1, 1],
        "state_of_charge_initial": [20, 1, 9],
        "final_mwh": [20, 1, 0],
        "marginal_cost": [0, 3, 0],
    }.items():
        assert units[column].values == approx(values), column
    assert side_files(CaseSettings(builtin="three_bus", storage=path)) == [str(path)]
    assert side_files(CaseSettings(builtin="three_bus", storage=True)) == []


def test_the_case_s_own_is_kept_added_to_or_left_out(tmp_path, table):
    network = riskclear.load_case("three_bus")
    network.add("StorageUnit", "own", bus="1", p_nom=5, cyclic_state_of_charge=True, p_min_pu=-0.5)
    network.add("Store", "tank", bus="2", e_nom_extendable=True)
    network.export_to_netcdf(file := tmp_path / "grid.nc")
    without = riskclear.load_case(file, storage=False)
    assert without.storage_units.empty and without.stores.empty
    assert "the case's own storage is left out: own, tank." in without.meta["notes"][-1]
    both = riskclear.load_case(file, storage=table("new,1,10,40"), ignore="expansion").storage_units
    assert both.p_min_pu.to_dict() == {"own": -0.5, "new": -1}
    assert both.cyclic_state_of_charge.tolist() == both.final_mwh.isna().tolist() == [True, False]
    assert len(tables_of({"file": file, "storage": True, "ignore": "expansion"})["stores"]) == 1
    with pytest.raises(InputError, match="has no storage of its own to keep"):
        tables_of({"builtin": "three_bus", "storage": True})
    with pytest.raises(InputError, match="storage: should be the name of a file, true or false"):
        riskclear.load_case("three_bus", storage=1)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,1,5,5", "'name': each storage unit needs its own name"),
        ("b,9,5,5", "'bus': there is no '9'"),
        ("b,1,0,5", "'power_mw': it must be above 0"),
        ("b,1,5,5,90", "'charge_efficiency': an efficiency is above 0 and at most 1"),
        ("b,1,5,5,,6", "'initial_mwh': it must lie between 0 and `energy_mwh`"),
        ("b,1,5,5,,,-1", "'final_mwh': it must lie between"),
        ("b,1,5,5,,,,-1", "'cost': it cannot be negative"),
    ],
)
def test_a_wrong_table_is_refused_at_its_cell(table, row, message):
    with pytest.raises(InputError, match=f"storage.csv, line 3, column {message}"):
        tables_of({"builtin": "three_bus", "storage": table("a,1,5,5", row)})


def test_one_efficiency_is_not_passed_over(tmp_path):
    (path := tmp_path / "storage.csv").write_text("name,bus,power_mw,energy_mwh,Round-trip efficiency\na,1,5,5,0.8\n")
    with pytest.raises(InputError, match="in place of one efficiency"):
        tables_of({"builtin": "three_bus", "storage": path})


def test_other_columns_of_storage_and_of_bids_are_named_in_the_notes(tmp_path):
    (storage := tmp_path / "storage.csv").write_text("name,bus,power_mw,energy_mwh,standing_loss\na,1,5,5,0.1\n")
    (bids := tmp_path / "bids.csv").write_text("name,bus,mw,price,hour\na,1,5,50,12\n")
    assert tables_of({"builtin": "three_bus", "storage": storage, "bids": bids}).meta["notes"][-2:] == [
        f"{storage}: the columns standing_loss are not used.",
        f"{bids}: the columns hour are not used.",
    ]
