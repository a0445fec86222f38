"""The shortcuts that only large grids take, forced on small ones: none may change an optimum or blind the audit."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from riskclear.audit.dc.security import recourse as audited
from riskclear.audit.dc.security.sieve import are_harmless
from riskclear.errors import SolverError
from riskclear.markets.security import recourse, subproblems
from riskclear.markets.security.benders import master
from riskclear.network import screening
from riskclear.solvers import sifting
from tests.kit.auditing import Cleared
from tests.kit.cases import random_case
from tests.kit.circuits import circuit_of
from tests.kit.running import settled, system_of
from tests.kit.storage import seeded

EVERY_OUTAGE = {"generators": True, "islanding": "include"}


def as_if_large(patch):
    patch.setattr(screening, "PAIRS_WORTH_COMPILING", 1)
    patch.setattr(audited, "FLOWS_WORTH_SIEVING", 1)
    patch.setattr(recourse, "_MANY_ENTRIES", 0)
    patch.setattr(subproblems, "_WARM_BUSES", 0)
    patch.setattr(subproblems, "_FEW_OUTAGES", 0)
    patch.setattr(master, "_FEW_CUTS", 1)
    patch.setattr(master, "_SHARE_COVERED", 0.5)
    sift_everything(patch)


def sift_everything(patch):
    for name, value in {
        "ENTRIES_WORTH_SIFTING": 0,
        "_FEW_ENTRIES": 0,
        "_COLUMNS_AT_A_TIME": 1,
        "_IDLE_SOLVES": 1,
    }.items():
        patch.setattr(sifting, name, value)


@pytest.mark.parametrize(
    "settings",
    [
        {"market": "psced"},
        {"market": "csced", "ramp_limit": 8, "violation_penalty": None},
        {"alpha": 0.9, "voll": 300, "contingencies": EVERY_OUTAGE},
        {"recourse": "ramping", "ramp_limit": 10, "voll": 300, "contingencies": EVERY_OUTAGE},
        {"alpha": 0.5, "overload_penalty": 2000, "pricing_penalty": 500},
    ],
)
def test_the_shortcuts_change_no_optimum(settings, monkeypatch):
    cases = [random_case(seed, curves=seed % 2, extras=seed % 3 == 0) for seed in range(4)]
    plain = [settled(case, **settings) for case in cases]
    as_if_large(monkeypatch)
    for case, expected in zip(cases, plain, strict=True):
        point = settled(case, **settings)
        assert (point.status, point.audit) == (expected.status, expected.audit)
        assert point.objective.item() == approx(expected.objective.item(), abs=0.002, nan_ok=True)


@pytest.mark.parametrize("settings", [{"alpha": 0.9}, {"recourse": "ramping", "ramp_limit": 10}])
def test_nor_over_hours_with_ramps_storage_and_samples(settings, monkeypatch):
    settings = settings | {"hours": 3, "samples": {"count": 5}}
    expected = settled(seeded(1), **settings)
    as_if_large(monkeypatch)
    point = settled(seeded(1), **settings)
    assert (point.status, point.audit) == ("optimal", "passed")
    assert point.objective.item() == approx(expected.objective.item(), abs=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_a_sifted_program_has_the_optimum_and_the_duals_of_the_whole(seed, monkeypatch):
    sift_everything(monkeypatch)
    rng, lp = np.random.default_rng(seed), sifting.SiftedProgram()
    cost, matrix, bound = rng.normal(size=40), np.zeros((0, 40)), np.zeros(0)
    columns, terminations = lp.add_columns(cost, 0, 1), []
    for tightness in (-8, -2, 0, 1, 2, 30):
        rows, most = rng.normal(size=(8, 40)), rng.normal(size=8) - tightness
        lp.add_rows(-np.inf, most, (columns, rows))
        matrix, bound = np.vstack([matrix, rows]), np.append(bound, most)
        expected = linprog(cost, matrix, bound, bounds=(0, 1))
        terminations.append(lp.solve())
        assert terminations[-1] == ("optimal" if expected.success else "infeasible")
        if expected.success:
            assert lp.values == approx(expected.x, abs=1e-6)
            assert lp.row_duals == approx(expected.ineqlin.marginals, abs=1e-6)
            assert lp.reduced_costs == approx(cost - lp.row_duals @ matrix, abs=1e-6)
    assert terminations[:2] == ["optimal"] * 2 and terminations[-1] == "infeasible"


def test_the_audits_sieve_passes_just_the_outages_that_overload_nothing():
    grid = system_of("case300_ieee")  # with a negative reactance, a phase shifter, parallel lines and bridges
    lost, injection = np.arange(len(grid.branches)), np.random.default_rng(0).normal(size=len(grid.buses)) * 20
    whole, shift = circuit_of(grid), grid.branches.shift
    injection -= injection.mean()
    flow = whole.flow(injection, shift)
    rating, rebuilt = 1.2 * np.abs(flow) + 15, [circuit_of(grid, each) for each in lost]
    expected = [len(each.reference) == 1 and (np.abs(each.flow(injection, shift)) <= rating).all() for each in rebuilt]
    assert are_harmless(whole, flow, rating, lost).tolist() == expected
    assert 50 < sum(expected) < len(lost) - 150


def test_an_overload_that_is_left_out_fails_the_sieved_audit(monkeypatch):
    monkeypatch.setattr(audited, "FLOWS_WORTH_SIEVING", 1)
    point = Cleared("case30_ieee__api", market="csced", cost_model="linear", drastic_rating=99, emergency_rating=99)
    assert point.verdict() == "passed" and not len(point.record["limit_outage"])
    assert " outage_flows is off" in point.verdict(emergency_rating=1.2)


def test_a_steep_penalty_does_not_hide_a_tenth_of_a_cent():
    point = settled("case179_goc", alpha=0.9, cost_model="linear", violation_penalty=1e7)
    assert (point.status, point.audit) == ("relaxed", "passed")
    assert point.gap * point.objective < 0.001


def test_a_tie_break_that_the_solver_cannot_finish_keeps_the_recourse_as_cleared(monkeypatch):
    settings, optimise = {"alpha": 0.9, "cost_model": "linear"}, recourse.RecourseLp._optimise
    expected, failed = settled("case30_ieee__api", **settings), []

    def fail_on_ties(lp):
        if lp._move_cost:
            failed.append(lp)
            raise SolverError("HiGHS stopped with the status 'Unknown'.")
        return optimise(lp)

    monkeypatch.setattr(recourse.RecourseLp, "_optimise", fail_on_ties)
    point = settled("case30_ieee__api", **settings)
    assert failed and point.audit == "passed"
    assert point.objective.item() == approx(expected.objective.item(), abs=0.002)
