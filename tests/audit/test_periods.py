"""The audit of a period: true results pass, and each kind of false one is caught in its own hour."""

from copy import deepcopy

import numpy as np
import pytest

from riskclear.cases.tables import Profile
from riskclear.clearing import settlement
from riskclear.markets import parse_settings
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.clear_point import clear_in_parts
from riskclear.stages.in_memory import prepare_inputs
from tests.kit.auditing import Cleared, shift_prices
from tests.kit.running import tables_of

# A cheap unit that moves 20 MW an hour, and a dear one that moves freely.
SLOW_AND_FAST = """function mpc = made
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 100 0 0 0 2 1 0 230 1 1.1 0.9];
mpc.gen = [
1 0 0 0 0 1 100 1 200 0 0 0 0 0 0 0 0 0 10 0 0;
2 0 0 0 0 1 100 1 100 0 0 0 0 0 0 0 0 0 0 0 0];
mpc.branch = [1 2 0 0.1 0 500 0 0 0 0 1 -360 360; 1 2 0 0.1 0 500 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
"""
PEAK = [0.6, 1.0, 1.4, 0.8]


def with_ramps(case, share):
    tables = deepcopy(tables_of(case))
    units = tables["generators"]
    for way in ("up", "down"):
        units.columns[f"ramp_limit_{way}"] = np.where(units.flags("is_farm", False), np.nan, share)
    return tables


def kinds(record):
    return [verdict.partition(":")[0] for verdict in record["interval_audit"].tolist()]


@pytest.fixture(scope="module", params=["ed", "rsced"])
def peak(request):
    return Cleared(SLOW_AND_FAST, market=request.param, load_profile=PEAK)


def test_a_window_with_binding_ramps_passes(peak):
    record = peak.settled()
    assert record["dispatch"][:, 0] == pytest.approx([60, 80, 100, 80])
    assert (record["audit"].item(), kinds(record)) == ("passed", ["passed"] * 4)
    assert record["audited_gap"] < 1e-9


@pytest.mark.parametrize("market", ["ed", "psced", "csced", "rsced", "cvar_ed"])
@pytest.mark.parametrize("more", [{}, {"window_hours": 2, "lookahead_hours": 1}, {"ramps": False}])
def test_every_dispatch_market_passes(market, more):
    own = {"samples": {"count": 200}} if market == "cvar_ed" else {}
    point = Cleared(with_ramps("five_bus_wind", 0.1), market=market, load_profile=[0.8, 0.9, 1, 0.9], **own, **more)
    assert "ramps" in more or point.record["ramp_prices"].any()
    assert point.verdict() == "passed"


@pytest.mark.parametrize("market", ["ed", "rsced"])
@pytest.mark.parametrize(("time", "first_output"), [(None, 40), ("2020-01-01T00:30", 70)])
def test_half_hours_with_varying_offers_start_from_the_stated_output(market, time, first_output):
    """The stated output is that ahead of the case's first snapshot, so a later start is free."""
    tables = tables_of(SLOW_AND_FAST)
    tables.snapshots = np.datetime64("2020-01-01T00:00") + np.arange(6) * np.timedelta64(30, "m")
    units, second = tables["generators"], np.array([1])
    units.columns["p_init"] = np.array([30, np.nan])
    units.profiles["p_max_pu"] = Profile(second, np.linspace(1, 0.8, 6)[:, None])
    if market == "ed":
        units.profiles["marginal_cost"] = Profile(second, np.linspace(50, 60, 6)[:, None])
    point = Cleared(tables, market=market, time=time, load_profile=[0.7, 1.0], lookahead_hours=1)
    record = point.settled()
    assert record["dispatch"][0, 0] == pytest.approx(first_output)
    assert kinds(record) == ["passed"] * 4
    assert record["audit"] == "passed"


def test_a_broken_ramp_fails():
    free = Cleared(SLOW_AND_FAST, market="ed", load_profile=PEAK, ramps=False)
    linked = Cleared(SLOW_AND_FAST, market="ed", load_profile=PEAK).record
    free.record.variables["ramp_prices"] = linked.variables["ramp_prices"]
    free.record.values["ramp_prices"] = 0 * linked["ramp_prices"]
    record = free.settled(ramps=True)
    assert record["audit"].item() == "failed: at 01:00, ramps is off by 20 MW"
    assert kinds(record) == ["passed", "failed", "failed", "failed"]


def test_wrong_multipliers_fail(peak):
    def halve(values):
        values["ramp_prices"] /= 2

    def on_a_free_unit(values):
        values["ramp_prices"][1, 1, 1] = values["ramp_prices"][2, 0, 1] = 1

    def out_of_the_last_hour(values):
        values["ramp_prices"][3, 1, 0] = 1

    assert "optimality" in peak.verdict(halve)
    assert "priced_limits" in peak.settled(on_a_free_unit)["interval_audit"][2]
    assert peak.verdict(out_of_the_last_hour).startswith("failed: at 03:00, multipliers")


def test_a_myopic_dispatch_is_not_the_optimum_of_a_window():
    """Hour by hour, the slow unit rises too far to come down in time, though the window has a schedule."""
    myopic = Cleared(SLOW_AND_FAST, market="ed", load_profile=[1, 1.2, 0.8], window_hours=1)
    assert myopic.record["interval_status"].tolist() == ["optimal", "optimal", "infeasible"]
    assert myopic.verdict() == "passed"
    assert myopic.verdict(window_hours=3).startswith("failed: at 00:00, infeasibility")


def test_myopic_prices_are_not_those_of_a_window():
    myopic = Cleared(SLOW_AND_FAST, market="ed", load_profile=[0.6, 1], window_hours=1)
    assert myopic.verdict() == "passed"
    assert "multipliers is off by 40" in myopic.verdict(window_hours=2)


@pytest.mark.parametrize(
    ("more", "statuses"),
    [
        ({"load_profile": [0.2, 1.6, 1]}, ["optimal", "infeasible", "optimal"]),
        ({"load_profile": [0.2, 0.6, 4], "hours": 2, "lookahead_hours": 1}, ["optimal", "optimal"]),
        ({"load_profile": [4, 4]}, ["infeasible", "infeasible"]),
    ],
)
def test_a_window_without_a_schedule_is_confirmed(more, statuses):
    record = Cleared(SLOW_AND_FAST, market="ed", **more).settled()
    assert record["interval_status"].tolist() == statuses
    assert record["audit"] == "passed"


def test_shifted_prices_fail_in_their_hour_alone(peak):
    record = peak.settled(shift_prices(1, 2))
    assert kinds(record) == ["passed", "passed", "failed", "passed"]
    assert record["audit"].item().startswith("failed: at 02:00, optimality")


@pytest.mark.parametrize("name", ["objective", "generator_cost", "generator_revenue", "zone_payment", "zone_price"])
def test_a_wrong_total_fails(peak, name, monkeypatch):
    def add_wrong_totals(point, add_totals=settlement.add_totals):
        add_totals(point)
        point.record.values[name].flat[0] += 0.05

    monkeypatch.setattr(settlement, "add_totals", add_wrong_totals)
    record = peak.settled()
    assert record["audit"].item().startswith("failed: totals is off by 0.05")
    assert kinds(record) == ["passed"] * 4


def test_each_part_of_a_long_period_passes():
    settings = parse_settings({"market": "ed", "load_profile": [1.0, 1.4, 1.2, 0.9] * 44})
    inputs = prepare_inputs(tables_of(SLOW_AND_FAST), settings)
    parts = list(clear_in_parts(inputs, settings))
    assert [settle_point(inputs.network, part.copy())["audit"].item() for part in parts] == ["passed", "passed"]
    parts[1].values["dispatch_before"] = parts[1]["dispatch_before"] - 50
    assert "ramps is off" in settle_point(inputs.network, parts[1])["interval_audit"][0]
