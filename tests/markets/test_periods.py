"""Dispatch markets over many intervals."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx

import riskclear
from riskclear.cases.importers.pypsa import from_pypsa
from riskclear.config.period import PeriodSettings
from riskclear.errors import InputError
from riskclear.markets.wind.settings import WindSettings
from tests.kit.extended import extended, first

START = "2024-03-01"


def ring(seed, count=8, step="1h", *, farm=False):
    """Four buses whose loads swing faster than the cheap units can follow."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(times := pd.date_range(START, periods=count, freq=step))
    buses = list("abcd")
    network.add("Bus", buses, area=[1, 1, 2, 2])
    network.add(
        "Line", buses, bus0=buses, bus1=np.roll(buses, 1), x=rng.uniform(0.1, 0.3, 4), s_nom=rng.uniform(40, 90, 4)
    )
    network.add("Link", "dc", bus0="a", bus1="c", p_nom=15, efficiency=0.95)
    load = rng.uniform(20, 90, (count, 4)) * np.resize([0.4, 1, 1], count)[:, None]
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(load, times, buses))
    slow = {f"ramp_limit_{way}": rng.uniform(0.05, 0.2, 2) for way in ("up", "down")}
    network.add(
        "Generator",
        ["coal 1", "coal 2"],
        bus=["a", "b"],
        p_nom=120,
        marginal_cost=rng.uniform(10, 25, 2),
        carrier="coal",
        **slow,
    )
    fast = [f"gas {bus}" for bus in buses]
    network.add(
        "Generator", fast, bus=buses, p_nom=150, p_min_pu=-0.5, marginal_cost=rng.uniform(40, 90, 4), carrier="gas"
    )
    network.generators.loc[fast[1:], "p_min_pu"] = 0
    if farm:
        wind = pd.Series(rng.uniform(0.2, 0.8, count), times)
        network.add("Generator", "farm", bus="d", p_nom=40, p_max_pu=wind, is_farm=True, sigma_mw=4.0)
    return network


def period(network, market="ed", **settings):
    point = riskclear.settle(network, riskclear.clear(network, market, **{"hours": len(network.snapshots), **settings}))
    assert point.audit == "passed"
    return point


@pytest.mark.parametrize("seed", first(1, range(3)))
def test_one_window_is_what_pypsa_solves(seed):
    network = ring(seed)
    network.generators.loc["coal 1", "p_init"] = 10.0
    ours = period(network)
    assert ours.objective > period(network, ramps=False).objective + 1
    network.optimize(log_to_console=False)
    assert ours.objective.item() == approx(network.objective)
    assert ours.price.sel(scheme="S-LMP").values == approx(network.buses_t.marginal_price.values, abs=1e-5)


@pytest.mark.parametrize("ahead", first(1, [2, 0]))
@pytest.mark.parametrize("hours", first(1, [6, 9]))
def test_windows_are_pypsas_rolling_horizon(ahead, hours):
    network = ring(3, hours)
    network.generators["ramp_limit_down"] = np.nan  # or a window would end too high for the next to have a schedule
    ours = period(network, window_hours=3, lookahead_hours=ahead)
    network.optimize.optimize_with_rolling_horizon(horizon=3 + ahead, overlap=ahead, log_to_console=False)
    assert ours.dispatch.values == approx(network.generators_t.p.values, abs=1e-5)


@pytest.mark.parametrize("market", ["ed", "cvar_ed"])
def test_a_unit_ramps_down_ahead_of_a_derating(market):
    network = derated()
    network.add("Generator", "farm", bus="town", p_nom=1, p_max_pu=0.0, is_farm=True, sigma_mw=0.0)
    point = period(network, market, **({"samples": {"count": 100}} if market == "cvar_ed" else {}))
    assert point.dispatch.sel(generator="cheap").values == approx([90, 70, 50, 30], abs=1e-4)
    assert "exceed their ramp limits" not in point.attrs["notes"]


def test_ramps_give_way_to_a_derating_that_is_seen_too_late():
    network = derated()
    network.generators.loc["cheap", "p_init"] = 100.0
    point = period(network, window_hours=2)
    assert point.dispatch.sel(generator="cheap").values == approx([100, 100, 80, 30])
    assert "exceed their ramp limits" in point.attrs["notes"] and "one interval at a time" not in point.attrs["notes"]


def derated():
    network = pypsa.Network()
    network.set_snapshots(times := pd.date_range(START, periods=4, freq="h"))
    network.add("Bus", "town")
    network.add("Load", "town", bus="town", p_set=100)
    capacity = pd.Series([1, 1, 1, 0.3], times)
    network.add("Generator", "cheap", bus="town", p_nom=100, marginal_cost=10, ramp_limit_down=0.2, p_max_pu=capacity)
    network.add("Generator", "dear", bus="town", p_nom=100, marginal_cost=50)
    return network


def test_a_long_interval_has_its_hours_mean_factor_and_its_own_weight():
    network = ring(0, 2, "2h")
    network.snapshot_weightings.loc[:, "objective"] = 5.0
    point = period(network, hours=4, load_profile=[1, 0, 0.2, 0.4])
    assert point.demand.values == approx(network.loads_t.p_set.values * [[0.5], [0.3]])
    assert "`snapshot_weightings` have no effect" in point.attrs["notes"]
    assert (riskclear.solved_network(network, point).snapshot_weightings == 2).all(axis=None)


def test_cases_of_different_steps_keep_all_their_intervals_in_one_cube(monkeypatch, tmp_path):
    cases = {step: {"file": tmp_path / f"{step}.nc"} for step in ("1h", "30min")}
    for step, case in cases.items():
        ring(0, 8, step).export_to_netcdf(case["file"])
    monkeypatch.setattr(PeriodSettings, "hours_in_a_part", lambda _: 2)
    cube = riskclear.run_study({"market": "ed", "cases": list(cases), "hours": 4, "window_hours": 2}, cases)
    assert cube.indexes["time"].is_monotonic_increasing
    assert cube.interval_objective.count("time").values.tolist() == [4, 8]


def test_an_undated_hour_has_one_label_in_periods_of_any_length():
    network = ring(0, 1)
    short, long = (riskclear.clear(network, "ed", hours=hours).time.values.tolist() for hours in (2, 101))
    assert short == long[:2] and long[-1] == "100:00"


def test_a_period_without_ramps_is_exported_whatever_ramps_the_case_has():
    network = ring(0, 2)
    network.generators_t.ramp_limit_up["coal 1"] = [0.1, 0.2]
    assert len(riskclear.solved_network(network, period(network, ramps=False)).snapshots) == 2


def test_steps_that_labels_cannot_tell_apart_are_refused():
    with pytest.raises(InputError, match="30 s apart"):
        riskclear.clear(ring(0, 120, "30s"), "ed", hours=1)


@pytest.mark.parametrize(
    ("areas", "zones"), [(["S", "S", "N", None], ["1", "N", "S"]), ([10, 10, 2, 1], ["1", "2", "10"])]
)
def test_areas_may_be_named_or_numbered(areas, zones):
    network = ring(0, 2)
    network.buses["area"] = areas
    point, load = period(network), network.loads_t.p_set.sum()
    assert point.zone.values.tolist() == zones
    assert point.zone_energy.values == approx([load["d"], load["c"], load["a"] + load["b"]])


def test_text_where_a_number_belongs_is_refused():
    network = ring(0, 2)
    network.generators["q_max"] = "high"
    with pytest.raises(InputError, match="`q_max` should be a number"):
        from_pypsa(network)["generators"].numbers("q_max")


def test_the_manuals_example_of_a_price_below_every_offer():
    network = pypsa.Network()
    network.add("Bus", "town")
    network.add("Load", "town", bus="town", p_set=100)
    network.add(
        "Generator", ["cheap", "dear"], bus="town", p_nom=100, marginal_cost=[10, 50], ramp_limit_up=[0.2, np.nan]
    )
    point = period(network, hours=None, load_profile=[0.5, 1]).sel(scheme="S-LMP")
    assert point.dispatch.sel(generator="cheap").values == approx([50, 70])
    assert point.price.values.ravel() == approx([-30, 50])
    assert point.objective.item() == approx(120 * 10 + 30 * 50)
    assert point.generator_revenue.values == approx([-30 * 50 + 50 * 70, 50 * 30])
    assert point.generator_uplift.values == approx([40 * 50, 0])
    assert point.operator_revenue.item() == approx(-2000)


@pytest.mark.parametrize(
    ("market", "settings"),
    [
        ("psced", {}),
        extended("csced", {"ramp_limit": 10}),
        extended("rsced", {"alpha": 0.9, "voll": 300}),
        ("rsced", {"recourse": "ramping", "ramp_limit": 20, "contingencies": {"generators": True}}),
        ("cvar_ed", {"alpha": 0.5, "samples": {"count": 40}}),
    ],
)
def test_linked_intervals_equal_direct_and_unlinked_ones_their_moments(market, settings):
    network = ring(4, 3, farm=market == "cvar_ed")
    linked, unlinked = (period(network, market, ramps=ramps, **settings) for ramps in (True, False))
    assert linked.objective.item() == approx(period(network, market, method="direct", **settings).objective.item())
    assert linked.objective > unlinked.objective + 1
    moments = [riskclear.clear(network, market, time=str(time), **settings).objective for time in network.snapshots]
    assert unlinked.interval_objective.values == approx(np.array(moments))


@pytest.mark.parametrize("market", ["rsced", "cvar_ed"])
def test_where_a_period_is_cut_into_parts_changes_nothing(monkeypatch, market):
    network, study = ring(5, 7, farm=True), {"market": market, "hours": 7, "window_hours": 2, "lookahead_hours": 1}
    study |= {"detailed_intervals": 3} if market == "rsced" else {"samples": {"count": 100, "validation_count": 20}}
    whole = riskclear.settle(network, riskclear.clear(network, **study))
    monkeypatch.setattr(WindSettings if market == "cvar_ed" else PeriodSettings, "hours_in_a_part", lambda _: 2)
    joined = riskclear.settle(network, riskclear.clear(network, **study))
    for name in whole.data_vars.keys() - {"solve_seconds"}:
        np.testing.assert_equal(joined[name].shape, whole[name].shape, name)
        if whole[name].dtype.kind == "f":
            np.testing.assert_allclose(joined[name], whole[name], atol=1e-7, err_msg=name)


def test_a_cube_of_parts_is_the_whole_period(monkeypatch, tmp_path):
    network, study = ring(6, 7), {"market": "rsced", "hours": 7, "window_hours": 2, "detailed_intervals": 3}
    network.generators["ramp_limit_down"] = np.nan
    network.export_to_netcdf(tmp_path / "ring.nc")
    whole = riskclear.settle(network, riskclear.clear(network, **study))
    monkeypatch.setattr(PeriodSettings, "hours_in_a_part", lambda _: 2)
    cube = riskclear.run_study(study | {"cases": ["ring"]}, {"ring": {"file": tmp_path / "ring.nc"}}).sel(case="ring")
    assert (cube.status, cube.audit) == (whole.status, "passed")
    assert cube.detail_time.values.tolist() == whole.detail_time.values.tolist()
    for name in ("objective", "price", "zone_payment", "generator_revenue", "binding_hours", "recourse_cost"):
        assert cube[name].values == approx(whole[name].values), name
    risk = whole.reserve_cost + whole.cvar_recourse_cost + whole.penalty_cost
    assert whole.sizes["detail"] == 3 and whole.detail_weight[0] >= risk.max()


def test_totals_at_a_shorter_step_are_sums_of_energy():
    network = ring(7, 8, "15min")
    network.generators["co2_rate"] = np.where(network.generators.carrier == "coal", 1.0, 0.4)
    point = period(network, hours=2).sel(scheme="S-LMP")
    network.snapshot_weightings[:] = 0.25
    network.optimize(log_to_console=False)
    output, load, price = network.generators_t.p, network.loads_t.p_set, network.buses_t.marginal_price
    assert point.objective.item() == approx(network.objective)
    assert point.generator_energy.values == approx(output.sum().values / 4)
    assert point.generator_emissions.values == approx((output.sum() * network.generators.co2_rate).values / 4)
    assert point.generator_cost.values == approx((output.sum() * network.generators.marginal_cost).values / 4)
    paid = (price * load).T.groupby(network.buses.area).sum()
    assert point.zone_payment.values == approx(paid.sum(axis=1).values / 4)
    assert point.zone_price.values == approx((paid / load.T.groupby(network.buses.area).sum()).values.T)
    binds = network.lines_t.p0.abs() > network.lines.s_nom - 1e-6
    assert point.binding_hours.values == approx(binds.sum().values / 4)


def test_an_infeasible_hour_leaves_the_others_their_schedules():
    network = ring(8, 4)
    network.loads_t.p_set.iloc[2] *= 100
    point = riskclear.settle(network, riskclear.clear(network, "ed", hours=4))
    assert point.interval_status.values.tolist() == ["optimal", "optimal", "infeasible", "optimal"]
    assert point.status == "infeasible" and point.objective.isnull() and point.solved_hours == 3
    assert not point.audit.item().startswith("failed")
    assert len(riskclear.solved_network(network, point).snapshots) == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hours": 9}, "run past the last snapshot"),
        ({"hours": 2, "method": "cre"}, "ramps: false"),
        ({"window_hours": 2}, "only with `hours`"),
        ({"hours": 2, "ramps": False, "lookahead_hours": 1}, "no hour bears on another"),
        ({"hours": 3, "load_profile": [1, 1]}, "has 2 factors"),
        ({"hours": 2, "frontier": True}, "one moment"),
    ],
)
def test_what_cannot_take_effect_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        riskclear.clear(ring(0), "rsced", **settings)


def test_a_gap_in_the_snapshots_is_named():
    network = ring(0)
    network.set_snapshots(network.snapshots.delete(3))
    with pytest.raises(InputError, match="120 minutes follow 2024-03-01T02:00"):
        riskclear.clear(network, "ed", hours=5)
    assert period(network, hours=3, lookahead_hours=2).sizes["time"] == 3
