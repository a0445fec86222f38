"""Other people's PyPSA networks, against PyPSA's own optimiser."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx

import riskclear
from riskclear import InputError
from riskclear.cases.importers.pypsa import from_pypsa, write_network
from riskclear.cases.tables import NetworkTables
from riskclear.cases.unmodelled import FEATURES
from riskclear.cases.what_ifs import apply_what_ifs
from riskclear.config.case import CaseSettings, Ignorable
from tests.kit.auditing import Cleared, nudge
from tests.kit.running import settled
from tests.kit.workdir import PROJECT

STEPS, STEP_HOURS = 6, 3
WHOLE = {"market": "ed", "time": "2030-01-01 00:00", "hours": STEPS * STEP_HOURS}


def solve(network):
    status, _ = network.optimize(solver_options={"output_flag": False}, include_objective_constant=False)
    assert status == "ok"
    return network


def stored(network, folder):
    """By way of the user's file and of the workflow's own."""
    network.export_to_netcdf(folder / "grid.nc")
    write_network(riskclear.load_case(folder / "grid.nc"), folder / "stored.nc")
    return NetworkTables.read(folder / "stored.nc")


def power_system(seed):
    """A triangle of lines, with wind, coal and gas."""
    rng, network, towns = np.random.default_rng(seed), pypsa.Network(), ["a", "b", "c"]
    network.set_snapshots(pd.date_range("2030-01-01", periods=STEPS, freq=f"{STEP_HOURS}h"))
    network.snapshot_weightings.loc[:, :] = float(STEP_HOURS)
    network.add("Carrier", ["coal", "gas", "wind", "AC"], co2_emissions=[0.34, 0.2, 0, 0])
    network.add("Bus", towns, v_nom=380)
    network.add("Line", towns, bus0=towns, bus1=np.roll(towns, 1), x=rng.uniform(10, 40, 3), s_nom=[60, 80, 70])
    network.add("Generator", "wind", bus="a", carrier="wind", p_nom=120, p_max_pu=rng.random(STEPS))
    network.add("Generator", "coal", bus="b", carrier="coal", p_nom=200, marginal_cost=20, efficiency=0.4)
    efficiency = rng.uniform(0.5, 0.6, STEPS)
    network.add("Generator", "gas", bus="c", carrier="gas", p_nom=250, marginal_cost=55, efficiency=efficiency)
    for town in towns:
        network.add("Load", town, bus=town, p_set=rng.uniform(30, 90, STEPS))
    return network


def add_other_sectors(network, seed):
    """As PyPSA-Eur has them. Nothing but the links' further ports reaches the heat and the air."""
    rng = np.random.default_rng(seed)
    network.add("Carrier", "co2", co2_emissions=-1)
    network.add("Bus", ["methane", "heat", "air", "hydrogen"], carrier=["methane", "heat", "co2", "H2"])
    network.add("Generator", "well", bus="methane", p_nom=900, marginal_cost=12)
    network.add("Store", "air", bus="air", e_nom=1e5, e_min_pu=-1)
    network.add("Store", "cavern", bus="hydrogen", e_nom=300, e_cyclic=True)
    network.add("Load", ["homes", "works"], bus=["heat", "hydrogen"], p_set=[15, 5])
    network.add("Link", "electrolyser", bus0="a", bus1="hydrogen", efficiency=0.7, p_nom=40)
    for name, power, heat in (("chp", 0.4, rng.uniform(0.3, 0.5, STEPS)), ("boiler", -0.01, 0.9)):
        ports = {"bus0": "methane", "bus1": "c", "bus2": "heat", "bus3": "air"}
        network.add("Link", name, **ports, efficiency=power, efficiency2=heat, efficiency3=0.2, p_nom=100)
    return network


def add_dc_grid(network):
    ends = ["a DC", "b DC", "c DC"]
    network.add("Bus", ends, carrier="DC", v_nom=200)
    network.add("Line", ends, bus0=ends, bus1=np.roll(ends, 1), r=[0.2, 0.5, 0.9], s_nom=[4, 30, 30])
    network.add("Link", ends, bus0=["a", "b", "c"], bus1=ends, p_nom=50, p_min_pu=-1)
    network.lines.loc[["a", "b", "c"], "s_nom"] = 20.0
    return network


def test_links_with_more_ports_dc_grids_and_signs(tmp_path):
    network = add_dc_grid(add_other_sectors(power_system(0), 0))
    network.generators.loc["gas", "p_nom"] = 10.0
    network.add("Generator", ["a", "c"], " shed", bus=["a", "c"], sign=1e-3, p_nom=1e9, marginal_cost=0.3)
    network.add("Generator", "sink", bus="b", sign=-2, p_nom=9, p_max_pu=np.linspace(0.2, 1, STEPS), marginal_cost=-70)
    network.add("Load", "roof", bus="b", sign=0.5, p_set=np.linspace(0, 20, STEPS))
    tables, expected = stored(network, tmp_path), solve(network)
    point = settled(tables, **WHOLE).isel(scheme=-1)
    assert point.audit.item() == "passed"
    assert point.objective.item() == approx(expected.objective)
    assert point.price.sel(bus="heat").values == approx(expected.buses_t.marginal_price["heat"].values)
    for name, sign in (("c shed", 1e-3), ("sink", -2)):
        assert abs(total := expected.generators_t.p[name].sum() * sign) > 1
        assert point.dispatch.sel(generator=name).sum().item() == approx(total)
    assert point.branch_price.sel(branch="a DC").any()
    assert settled(tables, **WHOLE, method="direct").objective.item() == approx(expected.objective)
    assert settled(tables, **WHOLE | {"market": "rsced"}).audit.item() == "passed"
    assert Cleared(tables, **WHOLE).verdict(nudge("dc_flow", 0.1)).startswith("failed")

    again = riskclear.load_case(tmp_path / "grid.nc")
    solved = riskclear.solved_network(again, riskclear.clear(again, **WHOLE)).links_t
    assert (solved.p2["chp"] + solved.p2["boiler"]).values == approx(-15)
    assert not solved.p2["electrolyser"].any()


def test_a_solved_expansion_under_an_emission_limit_costs_what_its_solve_did():
    """The solve's dispatch is still an optimum only at the right capacities and the right price."""
    network = add_other_sectors(power_system(1), 1)
    network.add("Bus", "low", v_nom=110)
    network.add("Transformer", ["old", "new"], bus0=["b", "c"], bus1="low", x=0.1, s_nom=10)
    network.add("Load", "low", bus="low", p_set=40)
    network.add("StorageUnit", "battery", bus="a", max_hours=4, efficiency_store=0.9, cyclic_state_of_charge=True)
    network.lines[["type", "length"]] = "Al/St 240/40 4-bundle 380.0", 100.0
    for name, size in (
        ("generators", "p"),
        ("links", "p"),
        ("storage_units", "p"),
        ("lines", "s"),
        ("transformers", "s"),
    ):
        network.c[name].static[[f"{size}_nom_extendable", "capital_cost"]] = True, 40.0
    network.generators.loc["wind", "capital_cost"] = 700.0
    network.stores.loc["cavern", ["e_nom_extendable", "capital_cost"]] = True, 1.0
    network.add("GlobalConstraint", "cap", sense="<=", carrier_attribute="co2_emissions", constant=400)
    network.add(
        "GlobalConstraint",
        "wires",
        type="transmission_volume_expansion_limit",
        sense="<=",
        carrier_attribute="AC",
        constant=1e6,
    )
    price = -solve(network).global_constraints.mu["cap"]
    assert price > 1
    operation = STEP_HOURS * (network.generators_t.p * network.generators.marginal_cost).to_numpy().sum()
    point = settled(from_pypsa(network), **WHOLE)
    assert point.audit.item() == "passed"
    assert point.objective.item() == approx(operation + price * 400)
    for words in ("at the optimal capacities", f"'cap' is taken at its shadow price of {price:,.6g}", "market: wires"):
        assert words in point.notes


def test_solved_limits_of_each_kind_leave_the_prices_as_they_were():
    network = power_system(2)
    network.add("Generator", "wood", bus="a", p_nom=1e5, marginal_cost=5, e_sum_max=150)
    network.add("Generator", "waste", bus="c", p_nom=30, marginal_cost=300, e_sum_min=100)
    network.add("Generator", "spare", bus="c", p_nom=30, marginal_cost=900, e_sum_max=100)
    network.add("Generator", "oil", bus="c", carrier="oil", p_nom=90, marginal_cost=200)
    dam = {"p_nom": 15, "p_min_pu": 0, "max_hours": 50, "state_of_charge_initial": 700, "efficiency_dispatch": 0.9}
    network.add("StorageUnit", "dam", bus="b", carrier="hydro", **dam)
    network.add("GlobalConstraint", "cap", sense="<=", carrier_attribute="co2_emissions", constant=900)
    network.add("GlobalConstraint", "loose", sense="<=", carrier_attribute="co2_emissions", constant=9000)
    for name, sense, carrier in (("quota", ">=", "oil"), ("river", "==", "hydro")):
        network.add(
            "GlobalConstraint", name, type="operational_limit", sense=sense, carrier_attribute=carrier, constant=50
        )
    duals = solve(network).global_constraints.mu
    assert (duals.abs() > 1).tolist() == [True, False, True, True]
    point = settled(tables := from_pypsa(network), **WHOLE).isel(scheme=-1)
    assert point.price.values == approx(network.buses_t.marginal_price.values)
    offers = dict(zip(tables["generators"].names, tables["generators"].numbers("marginal_cost"), strict=True))
    for name, limit, cost in (("wood", "max", 5), ("waste", "min", 300), ("spare", "max", 900)):
        dual = network.model.constraints[f"Generator-e_sum_{limit}"].dual.sel(name=name).item()
        assert offers[name] == approx(cost - dual)
    assert tables["storage_units"].numbers("marginal_cost") == approx([-duals["river"] / 0.9])

    # A carbon price of the user's replaces the solve's.
    apply_what_ifs(tables, CaseSettings(file="grid.nc", carbon_price=10))
    assert tables["generators"].numbers("marginal_cost")[1] == approx(20 + 10 * 0.34 / 0.4)

    network.global_constraints.loc["loose", "constant"] = 10
    network.add("Generator", "late", bus="a", p_nom_extendable=True, p_nom_min=5, e_sum_min=7)
    with pytest.raises(InputError, match=r"(?s)\(generators late\).*\(loose\).*\(generators late\)"):
        from_pypsa(network)


def test_pypsa_eur_s_limit_on_the_air_is_a_price_on_its_store():
    network = add_other_sectors(power_system(0), 0)
    network.add("Link", "heater", bus0="c", bus1="heat", p_nom=50, efficiency=0.5)
    network.add(
        "GlobalConstraint", "cap", type="co2_atmosphere", sense="<=", carrier_attribute="co2_emissions", constant=20
    )

    def add_limit(network, snapshots):
        in_the_air = network.model["Store-e"].sel(snapshot=snapshots[-1], name="air", drop=True)
        network.model.add_constraints(in_the_air <= 20, name="GlobalConstraint-cap")

    network.optimize(
        extra_functionality=add_limit, solver_options={"output_flag": False}, include_objective_constant=False
    )
    assert (price := -network.global_constraints.mu["cap"]) > 1
    point = settled(from_pypsa(network), **WHOLE)
    assert point.objective.item() == approx(network.objective + 20 * price)
    assert point.price.sel(bus="air").values == approx(-price)


def test_all_that_remains_is_refused_at_once_and_can_be_ignored(tmp_path):
    network = power_system(0)
    network.add("Link", "cable", bus0="a", bus1="c", p_nom=20)
    network.add("StorageUnit", "battery", bus="a", p_nom=10)
    expected = settled(from_pypsa(network), **WHOLE).objective.item()
    network.generators.loc["coal", ["p_nom_extendable", "e_sum_max"]] = True, 5.0
    network.links[["committable", "p_min_pu", "delay", "ramp_limit_up"]] = True, 0.5, 1, 0.01
    network.storage_units["marginal_cost_quadratic"] = 9.0
    network.add("Store", "odd", bus="a", e_nom=50, e_initial=50, sign=2)
    network.add("StorageUnit", "plan", bus="a", p_nom_extendable=True, state_of_charge_set=[5.0] * STEPS)
    network.add("Process", "mill", bus0="a", bus1="b", p_nom=5)
    network.add("GlobalConstraint", "cap", sense="<=", constant=1)
    words = [
        "expansion",
        "global_constraints",
        "energy_limits",
        "processes",
        "link_commitment",
        "link_delays",
        "quadratic_costs",
        "sign",
        "ramps",
    ]
    network.export_to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(InputError) as refusal:
        riskclear.load_case(tmp_path / "grid.nc")
    assert f"give the case `ignore: [{', '.join(words)}]`" in str(refusal.value)
    for place in (
        "(generators coal; storage_units plan)",
        "(cap)",
        "(mill)",
        "(links cable)",
        "(storage_units battery)",
        "(stores odd)",
    ):
        assert place in str(refusal.value)
    network.meta["ignore"] = words[1:]
    with pytest.raises(InputError, match=r"parts of it\.\n- `expansion`: [^\n]*\nTo leave"):
        from_pypsa(network)
    point = settled({"file": tmp_path / "grid.nc", "ignore": [*words, "scenarios"]}, **WHOLE)
    assert point.objective.item() == approx(expected)
    assert point.notes.count("Ignored, as `ignore` asks") == len(words)
    assert "In `ignore`, scenarios had no effect" in point.notes
    network.meta["ignore"] = words
    assert riskclear.clear(network, **WHOLE).objective.item() == approx(expected)
    with pytest.raises(InputError, match="Did you mean 'expansion'"):
        riskclear.load_case(tmp_path / "grid.nc", ignore="expansions")


def test_every_word_of_ignore_is_explained():
    assert tuple(FEATURES) == Ignorable.__args__
    page = (PROJECT / "docs/reference/grids.md").read_text()
    assert [word for word in FEATURES if f"| `{word}` |" not in page] == []


@pytest.mark.parametrize("word", ["investment_periods", "scenarios"])
def test_of_several_periods_or_scenarios_the_first_can_be_cleared(word):
    network = power_system(0)
    expected = settled(from_pypsa(network), **WHOLE).objective.item()
    if word == "scenarios":
        network.set_scenarios({"calm": 0.5, "dear": 0.5})
        network.generators.loc[("dear", "coal"), "marginal_cost"] = 99.0
    else:
        network.set_investment_periods([2030, 2040])
        network.add("Generator", ["new", "old"], bus="c", p_nom=500, build_year=[2035, 2000], lifetime=30)
    with pytest.raises(InputError, match=f"`ignore: \\[{word}\\]`"):
        from_pypsa(network)
    network.meta["ignore"] = word
    assert settled(from_pypsa(network), **WHOLE).objective.item() == approx(expected)


def test_lines_that_are_not_built_yet_are_out_of_service_and_ccopf_refuses_dc_grids():
    network = add_dc_grid(power_system(0))
    network.add("Line", "plan", bus0="a", bus1="b", type="Al/St 240/40 4-bundle 380.0", length=9, num_parallel=0)
    assert "out of service or isolated: plan" in riskclear.clear(network, "ed").notes
    network.generators["is_farm"] = network.generators.index == "wind"
    with pytest.raises(InputError, match="line 'a DC': it joins DC buses"):
        riskclear.clear(network, "ccopf", samples={"wind_sigma": 0.1})
