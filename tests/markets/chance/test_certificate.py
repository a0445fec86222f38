"""The audit proves a ccopf point optimal in its convex model, and no spoilt one."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from pytest import approx

from riskclear.ac.branches import AcBranches
from riskclear.config.chance import RiskSettings
from riskclear.cubes.record import Record
from riskclear.stages.in_memory import finish_point
from tests.kit.ac import with_farms
from tests.kit.cases import Case, branch, bus, dc_line, gen, piecewise, polynomial
from tests.kit.running import cleared, settled, tables_of

MARKET = {"market": "ccopf", "samples": {"validation_count": 0}}
network = cache(lambda: with_farms(tables_of("case5_pjm"), 2, 0.1))
point = cache(lambda: cleared(network(), **MARKET))


def verdict(record, tables=None):
    return finish_point(tables or network(), record)["audit"].item()


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "deterministic"},
        {"model": "generation", "variance_penalty": 10, "reference_bus": "5"},
        {"power_factor": -0.99, "variance_penalty": 0.1, "slack_margin": True},
        {"lowest_power_factor": 0.95, "cost_model": "linear", "margins": "distribution_free", "epsilon": 0.2},
        {"method": "direct", "variance_penalty": 100, "relinearise": False},
    ],
)
def test_the_audits_gap_is_as_small_as_the_solvers(settings):
    tables = with_farms(tables_of("case24_ieee_rts__sad"), 4, 0.1)
    found = settled(tables, market="ccopf", samples={"correlation": 0.4, "validation_count": 0}, **settings)
    assert found.audit == "passed" and found.audited_gap < 1e-8


@pytest.mark.parametrize("method", ["lazy", "direct"])
def test_islands_dc_lines_interfaces_and_curves_of_every_kind(method):
    costs = [
        piecewise((0, 0), (60, 600), (300, 5400)),
        polynomial(1e-4, 0.01, 30, 5),
        polynomial(0.02, 40, 0),
        polynomial(90, 0),
    ]
    case = Case(
        [bus(1, kind=3), bus(2, 150, shunt=3), bus(3, 90), bus(4, 60)],
        [gen(1, 300), gen(2, 100), gen(3, 100), gen(4, 100)],
        [branch(1, 2), branch(2, 3, tap=1.02, shift=2), branch(1, 3)],
        [row + [0] * (10 - len(row)) for row in costs],
        {"dcline": [dc_line(3, 4, 0, 40, 1, 0.02)]},
    )
    tables = tables_of(case)
    tables["generators"].append(np.array(["hill"]), bus="2", is_farm=True, active=True, p_nom=20.0, sigma_mw=4.0)
    tables.meta["interfaces"] = {"west": {"branches": {"1": 1, "3": 1}, "lower": -120, "upper": 120}}
    found = settled(tables, method=method, **MARKET)
    assert found.interface_price > 1 and found.dc_flow == approx(40, abs=1e-3)
    assert found.audit == "passed" and found.audited_gap < 1e-8


@pytest.mark.parametrize(
    "change", [lambda x: x + 5, lambda x: 0 * x, lambda x: 1.01 * x + 0.02], ids=["up", "0", "off"]
)
@pytest.mark.parametrize(
    "names",
    [
        ("price", "price_energy", "generator_price"),
        ("reactive_price",),
        ("balancing_price", "balancing_price_network", "network_balancing_price"),
        ("branch_price",),
        ("voltage_limit_price",),
    ],
)
def test_wrong_prices_fail(names, change):
    record = deepcopy(point())
    record.fill(**{name: change(record[name]) for name in names})
    assert verdict(record).startswith("failed")


@pytest.mark.parametrize("name", ["price", "reactive_price"])
def test_a_wrong_price_at_a_bus_without_units_fails(name):
    record = deepcopy(point())
    record[name][..., 1] += 0.01
    record["price_congestion"][0, 1] += 0.01 * (name == "price")
    assert verdict(record).startswith("failed: ac_prices is off by 0.01 ")


def test_a_dearer_feasible_schedule_fails_with_a_gap_that_covers_its_excess():
    misled = deepcopy(network())
    true_costs = misled["generators"].columns["marginal_cost"][:5].copy()
    misled["generators"].columns["marginal_cost"][:5] = true_costs[::-1]
    record = cleared(misled, **MARKET)
    cost = record["dispatch"] @ true_costs
    record.fill(objective=cost, nominal_cost=cost, expected_cost=cost)
    found = finish_point(network(), record)
    assert "optimality is off" in found["audit"].item() and "ac_limits" not in found["audit"].item()
    assert found["audited_gap"] * cost >= cost - point()["objective"] > 1000


def test_margins_that_are_too_wide_or_too_narrow_fail(monkeypatch):
    margin = RiskSettings.margin
    for factor, check in ((0.5, "ac_limits"), (2, "optimality")):
        monkeypatch.setattr(RiskSettings, "margin", lambda *arguments, by=factor: by * margin(*arguments))
        assert f"{check} is off" in verdict(cleared(network(), **MARKET))


def test_a_fault_in_the_markets_ac_model_fails(monkeypatch):
    read = AcBranches.of

    def misread(*arguments):
        right = read(*arguments)
        return AcBranches(1.1 * right.own, 1.1 * right.mutual, right.series, right.angle_limits)

    monkeypatch.setattr(AcBranches, "of", misread)
    assert "ac_equations is off" in verdict(cleared(network(), **MARKET))


def test_the_proof_survives_a_file_and_leaves_no_evidence_behind(tmp_path):
    for record in (point(), cleared(network(), model="deterministic", **MARKET)):
        record.write(tmp_path / "cleared.nc")
        found = finish_point(network(), Record.read(tmp_path / "cleared.nc"))
        assert found["audit"] == "passed" and "spread_weights" not in found


def test_a_point_without_multipliers_is_unproven():
    record = deepcopy(point())
    del record.values["band_price"], record.variables["band_price"]
    assert verdict(record).startswith("unproven")
