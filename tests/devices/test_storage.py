"""Storage, against PyPSA, MOST's published example, hand calculations, finite differences and the reference model."""

import json
import re
from copy import deepcopy

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx

import riskclear
from riskclear import InputError
from riskclear.cases.importers.pypsa import from_pypsa, to_pypsa
from riskclear.cases.storage import add_storage
from riskclear.config.messages import SettingError
from riskclear.report.money import receipts
from riskclear.report.storage import storage_blocks
from tests.kit.cases import Case, bus, gen, polynomial
from tests.kit.commitment import small_day, stressed
from tests.kit.extended import quick
from tests.kit.money import assert_holds
from tests.kit.running import cleared, frontier, settled
from tests.kit.storage import seeded, seeded_network, town, with_storage
from tests.kit.workdir import PROJECT

MARKETS = [
    {"market": "ed", "hours": 6},
    {"market": "psced", "hours": 6},
    {"market": "csced", "hours": 6},
    {"market": "rsced", "hours": 6, "alpha": 0.9},
    {"market": "cvar_ed", "hours": 6, "samples": {"count": 40}},
    {
        "market": "lookahead",
        "policy": "deterministic",
        "time": "2030-01-01",
        "intervals": 1,
        "horizon": 3,
        "step": "1h",
    },
    {"market": "scuc", "hours": 6},
]


def passed(network, **settings):
    point = settled(network, **settings)
    assert point.audit.item() == "passed"
    return point


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("seed", "step_hours", "stores_weight"), [(1, 3, None), (2, 0.5, (0.2, 2))])
def test_cost_prices_and_values_equal_pypsas(seed, step_hours, stores_weight):
    network = seeded_network(seed, step_hours)
    if stores_weight:
        network.snapshot_weightings["stores"] = np.random.default_rng(seed).uniform(*stores_weight, 6)
    point = riskclear.settle(network, riskclear.clear(network, "ed", hours=round(6 * step_hours)))
    assert (to_pypsa(from_pypsa(network), "again").snapshot_weightings.objective == step_hours).all()
    network.optimize(log_to_console=False, assign_all_duals=True)
    assert point.audit.item() == "passed"
    assert point.objective.item() == approx(network.objective, abs=1e-4)
    assert point.price.isel(scheme=0).values == approx(network.buses_t.marginal_price.values, abs=1e-6)
    assert point.storage_value.sel(storage="tank").values == approx(network.stores_t.mu_energy_balance.tank.values)
    solved = riskclear.solved_network(network, point)
    assert solved.stores_t.e.values == approx(network.stores_t.e.values, abs=1e-6)
    assert solved.storage_units_t.p.values == approx(network.storage_units_t.p.values, abs=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_snapshots_of_uneven_length_cost_what_pypsa_finds(tmp_path):
    even, network, lengths = seeded_network(1), pypsa.Network(), [1.5, 3, 0.5, 2, 1, 4]
    network.set_snapshots(even.snapshots[0] + pd.to_timedelta(np.cumsum([0, *lengths[:-1]]), "h"))
    network.snapshot_weightings.loc[:, :] = np.array(lengths)[:, None]
    for kind in ("Bus", "Line", "Generator", "Load", "StorageUnit", "Store"):
        network.add(kind, even.c[kind].static.index, **even.c[kind].static)
        for name, series in even.c[kind].dynamic.items():
            network.c[kind].dynamic[name] = series.set_axis(network.snapshots)
    network.export_to_netcdf(file := tmp_path / "segments.nc")
    loaded = riskclear.load_case(file)
    point = riskclear.settle(loaded, riskclear.clear(loaded, "ed", hours=round(sum(lengths))))
    network.optimize(log_to_console=False)
    assert point.audit.item() == "passed"
    assert point.objective.item() == approx(network.objective, abs=1e-4)
    assert "snapshots are of uneven length" in point.notes and "no effect" not in point.notes


def test_the_second_window_of_mosts_example_with_storage():
    """Example 4 of MOST's `t_most_tlmp`. Its unit keeps 1 MWh back, offers at $15.7/MWh, and bids $13.6/MWh."""
    case = Case([bus(1, 1, kind=3)], [gen(1, 200), gen(1, 450)], [], [polynomial(16.3, 0), polynomial(1000, 0)])
    offers = {"marginal_cost": 15.7 - 13.6, "final_value": 13.6}
    network = with_storage(case, p_nom=25.0, max_hours=49 / 25, state_of_charge_initial=18.9, **offers)
    ramps = {"ramp_limit_up": [0.2, np.nan], "ramp_limit_down": [0.2, np.nan], "p_init": [199.8, np.nan]}
    network["generators"].columns |= {name: np.array(values) for name, values in ramps.items()}
    point = passed(network, market="ed", load_profile=[218.8999, 158.7]).isel(scheme=0, storage=0, bus=0, generator=0)
    assert_holds(point, price=[19, 13.6])
    assert_holds(point, 2e-4, dispatch=[200, 160], storage_dispatch=[18.9, -1.3], state_of_charge=[0, 1.3])


@pytest.mark.parametrize("settings", quick(MARKETS, MARKETS[0], *MARKETS[3:]), ids=lambda settings: settings["market"])
def test_every_dc_market_equals_its_reference_model(settings):
    """Beside demand bids, since each reference model takes seconds to build."""
    network = deepcopy(seeded(MARKETS.index(settings) % 2))
    network["loads"].append(np.array(["mill", "kiln"]), bus=["b", "d"], bid_mw=[30.0, 15.0], bid_price=[30.0, 70.0])
    fast, direct = passed(network, **settings), passed(network, **settings, method="direct")
    assert fast.objective.item() == approx(direct.objective.item(), abs=0.01)
    assert abs(fast.storage_dispatch).max() > 1 and fast.bid_served.max() > 1
    assert fast.bid_lost_opportunity.isel(scheme=0 if settings["market"] == "lookahead" else -1).max() < 0.01
    assert sum(receipts(fast)[0].values()).values == approx(0, abs=0.01)
    if settings["market"] != "lookahead":
        assert fast.storage_lost_opportunity_cost.isel(scheme=-1).max() < 0.01


@pytest.mark.parametrize("market", ["ed", "psced"])
def test_prices_and_the_value_of_energy_lie_between_finite_differences(market):
    point, step = passed(seeded(1), market=market, hours=6), 0.01

    def slopes(table, column, time, row):
        costs = []
        for change in (-step, step):
            network = deepcopy(seeded(1))
            network[table].profiles[column].values.setflags(write=True)
            network[table].profiles[column].values[time, row] += change
            costs.append(cleared(network, market=market, hours=6)["objective"].item())
        return (point.objective.item() - costs[0]) / step - 1e-3, (costs[1] - point.objective.item()) / step + 1e-3

    for time, row in ((0, 3), (2, 1), (5, 2)):
        below, above = slopes("loads", "p_set", time, row)
        assert below <= point.price.values[time, -1, row] <= above
        below, above = slopes("storage_units", "inflow", time, 0)
        assert below <= -point.storage_value.sel(storage="reservoir").values[time] <= above


def test_a_battery_buys_low_and_sells_high_and_its_energy_is_worth_the_dear_hour():
    point = passed(town(efficiency_store=0.8), market="ed", load_profile=[0.5, 1.5]).isel(scheme=0, storage=0)
    assert_holds(point, storage_dispatch=[-10, 8], state_of_charge=[8, 0], storage_value=[50, 50])
    assert_holds(point, storage_payment=[-100, 400], storage_revenue=300, storage_uplift=0, operator_revenue=0)
    assert_holds(point, storage_energy_taken=10, storage_energy_given=8, objective=600 + 1000 + 42 * 50)


def test_in_one_moment_it_gives_only_what_it_holds():
    assert_holds(passed(town(state_of_charge_initial=5.0, efficiency_dispatch=0.8), market="ed"), storage_dispatch=[4])
    held_back = passed(town(state_of_charge_initial=5.0, final_mwh=5.0), market="ed")
    assert_holds(held_back, storage_dispatch=[0])
    assert "cannot draw on what it holds in a single moment: battery" in held_back.notes


@pytest.mark.parametrize("market", ["ed", "rsced"])
def test_a_final_energy_that_nobody_stated_holds_only_over_a_period(market):
    network = town(active=False)
    add_storage(network, np.array(["half full"]), bus="1", power_mw=np.array([10.0]), energy_mwh=np.array([12.0]))
    moment = passed(network, market=market)
    assert_holds(moment, storage_dispatch=[6], objective=940)
    assert "cannot draw" not in moment.notes
    assert_holds(passed(network, market=market, hours=1), storage_dispatch=[[0]], objective=1000)


def test_a_set_level_holds_as_its_snapshot_ends_in_a_market_with_shorter_intervals():
    network = town()
    network.snapshots = np.array(["2030-01-01T00", "2030-01-01T03"], "M8[m]")
    network["storage_units"].vary("state_of_charge_set", np.array([0]), np.array([[30.0], [0.0]]))
    point = passed(network, market="scuc", time="2030-01-01", hours=6)
    assert_holds(point.isel(storage=0), state_of_charge=[10, 20, 30, 20, 10, 0])


def test_storage_may_be_an_islands_only_supply():
    case = Case([bus(1, 50, kind=3), bus(2, 4)], [gen(1, 100)], [], [polynomial(10, 0)])
    network = with_storage(case, bus="2", p_nom=5.0, max_hours=2.0, state_of_charge_initial=9.0, marginal_cost=3.0)
    assert_holds(passed(network, market="ed", hours=2).isel(scheme=0), price=[[10, 3]] * 2, state_of_charge=[[5], [1]])
    assert passed(network, market="ed", hours=3).interval_status.values.tolist() == ["optimal", "optimal", "infeasible"]


def test_the_value_of_what_is_left_moves_the_schedule_and_the_objective_but_not_the_nominal_cost():
    point = passed(town(state_of_charge_initial=20.0, final_value=30.0), market="ed", load_profile=[0.5, 1.5])
    assert_holds(point.isel(storage=0), storage_dispatch=[-10, 10], storage_value=[30, 30], final_credit=[0, 600])
    assert_holds(point, nominal_cost=[600, 3000], objective=3000)


def test_the_frontier_counts_that_value_too():
    steps = frontier(seeded(0), frontier=True)
    assert steps.frontier_objective.values[0] == approx(passed(seeded(0), market="rsced", alpha=0).objective.item())


def test_prices_that_leave_out_the_outages_owe_storage_what_it_forgoes():
    point = passed(seeded(0), market="psced", hours=6)
    assert point.storage_uplift.isel(scheme=0).sum() > 1
    paid = point.storage_uplift.sum("storage") + point.generator_uplift.sum("generator")
    assert point.operator_revenue.values == approx((point.merchandising_surplus.sum("time") - paid).values)


def test_burning_energy_at_a_negative_price_is_noted():
    case = Case([bus(1, 50, kind=3)], [gen(1, 100)], [], [polynomial(-20, 0)])
    point = passed(with_storage(case, p_nom=10.0, max_hours=0.0, efficiency_store=0.5), market="ed")
    assert_holds(point, storage_charge=[10], storage_discharge=[5])
    assert "charges and discharges at once" in point.notes
    assert "at once" not in passed(with_storage(case, p_nom=10.0, max_hours=0.0), market="ed").notes


def test_a_store_may_have_no_limit_and_share_a_units_name_and_set_points_hold():
    network = with_storage(town(p_set=-2.0), "stores", e_nom=np.inf)
    with_storage(network, name="spare", p_nom=99.0, active=False)
    point = passed(network, market="psced", load_profile=[0.5, 1.46])
    assert point.storage.values.tolist() == ["unit battery", "store battery"]
    assert_holds(point, storage_dispatch=[[-2, -48], [-2, 48]], objective=2000)
    assert "Left out storage units that are out of service or isolated: unit spare" in point.notes


def test_the_risk_aware_commitment_meets_real_time_with_its_own_storage_schedule():
    def day():
        return with_storage(small_day(1), bus="2", p_nom=15.0, max_hours=2.0, efficiency_store=0.9)

    settings = stressed(1, rho=5.0, test_count=3)
    point = passed(day(), **settings)
    critical = point.isel(time=point.is_critical.values > 0)
    assert critical.storage_dispatch.item() > 1
    assert critical.real_time_storage_dispatch.item() == approx(critical.storage_dispatch.item())
    assert point.saving > 0
    assert "at this one's schedule of storage" in point.notes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"market": "rsced", "method": "cre"}, "`cre` cannot model storage"),
        ({"market": "cvar_ed", "method": "primal_dual"}, "`primal_dual` cannot model storage"),
        ({"market": "ccopf"}, "`ccopf` cannot model storage"),
    ],
)
def test_what_cannot_model_storage_refuses_it(settings, message):
    with pytest.raises(SettingError, match=message):
        cleared(seeded(0), **settings)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"p_nom": np.inf}, "`p_nom` is infinite"),
        ({"p_min_pu": 0.2}, "`p_min_pu`, which is the limit on charging, is above zero"),
        ({"efficiency_dispatch": 0.0}, "`efficiency_dispatch` must be above zero"),
        ({"standing_loss": 1.5}, "`standing_loss` is above 1"),
        ({"state_of_charge_set": 41.0}, "`state_of_charge_set` lies outside its limits"),
        ({"p_set": -11.0}, "`p_set` lies outside its limits"),
        ({"final_mwh": 41.0}, "can hold only 40 MWh"),
        ({"bus": "9"}, "no bus '9'"),
    ],
)
def test_bad_storage_is_refused_by_name(columns, message):
    with pytest.raises(InputError, match=f"'battery': .*{message}"):
        cleared(town(**columns), market="ed")


def test_a_series_of_set_points_may_have_gaps_and_one_of_inflow_may_not():
    network = seeded_network(0)
    network.storage_units_t.inflow["battery"] = pd.Series([1, np.nan, 1, 1, 1, 1], network.snapshots)
    with pytest.raises(InputError, match="'battery': its inflow has gaps"):
        from_pypsa(network)


def test_the_example_in_the_docs_gives_the_figures_beside_it():
    page = (PROJECT / "docs/concepts/devices.md").read_text()
    code, names = re.search(r"### An example.*?```python\n(.*?)```", page, re.DOTALL)[1], {}
    exec(code, names)
    figures = re.findall(r"^(battery\..*)  # (.*)", code, re.MULTILINE)
    assert len(figures) == 4
    for expression, stated in figures:
        assert eval(expression, names) == approx(np.array(json.loads(stated)))


@pytest.mark.parametrize("settings", [MARKETS[1], MARKETS[5], MARKETS[6], {"market": "psced"}], ids=str)
def test_the_report_shows_storage_and_its_money_adds_up(settings):
    point = passed(seeded(0), **settings)
    parties, _ = receipts(point)
    assert sum(parties.values()).values == approx(0, abs=1e-6)
    *charts, table = storage_blocks(point)
    assert len(charts) == 2 * ("time" in point.dims)
    paid = next(values for title, values in table.columns.items() if title.startswith("Is paid"))
    assert sum(paid) == approx(parties["Storage"].values[-1])
