"""Wherever `time_limit` falls, the work stops there, and what is returned is audited and honest."""

import numpy as np
import pytest

from riskclear.markets.security.recourse import RecourseLp
from tests.kit.cases import random_case
from tests.kit.joint import Joint
from tests.kit.running import settled, tables_of
from tests.kit.storage import seeded
from tests.kit.ticking import TICK, Ticking

EVERY_OUTAGE = {"generators": True, "islanding": "include"}


def stopped_everywhere(monkeypatch, tables, count=7, **settings):
    """Points that were given from none to most of the time that they need."""
    time = Ticking(monkeypatch)
    best = settled(tables, time_limit=1e6 * TICK, **settings)
    assert best.status != "time_limit"
    points = []
    for ticks in np.linspace(1, 0.9 * time.ticks, count):
        point = settled(tables, time_limit=ticks * TICK, **settings)
        if np.isnan(point.objective):
            assert (point.status, point.audit) == ("time_limit", "no solution")
        else:
            assert point.audit == "passed"
            assert point.objective - point.gap * abs(point.objective) - 0.002 <= best.objective
            assert best.objective <= point.objective + 0.002
            assert (point.status == "time_limit") == (point.price_quality == "approximate")
            assert point.status == "time_limit" or point.objective <= best.objective + 0.002
        points.append(point)
    assert np.isnan(points[0].objective) and np.isfinite(points[-1].objective)
    return [point for point in points if point.status == "time_limit" and np.isfinite(point.objective)]


@pytest.mark.parametrize(
    "settings",
    [
        {"market": "psced"},
        {"market": "csced", "ramp_limit": 5},
        {"alpha": 0.9},
        {"recourse": "ramping", "ramp_limit": 10},
        {"alpha": 0.5, "overload_penalty": 2000, "contingencies": EVERY_OUTAGE},
    ],
)
def test_benders_returns_its_best_schedule(monkeypatch, settings):
    assert stopped_everywhere(monkeypatch, tables_of("case30_ieee__api"), cost_model="linear", **settings)


@pytest.mark.parametrize("settings", [{"alpha": 0.9}, {"recourse": "ramping", "ramp_limit": 10}])
def test_with_samples_too(monkeypatch, tmp_path, settings):
    joint = Joint(tmp_path, random_case(2), 2, 40)
    assert stopped_everywhere(monkeypatch, joint.tables(), samples=joint.samples, **settings)


def test_the_gap_is_of_the_objective_after_the_credit_for_stored_energy(monkeypatch):
    points = stopped_everywhere(monkeypatch, seeded(2), 4, hours=2, alpha=0.9, contingencies=EVERY_OUTAGE)
    assert any(point.final_credit.sum() > 0 for point in points)


def test_one_limit_covers_the_schedule_and_its_pricing_run(monkeypatch):
    time = Ticking(monkeypatch)
    settings = {"alpha": 0.9, "cost_model": "linear", "drastic_rating": 1.2, "pricing_penalty": 500}
    assert settled("case30_ieee__api", time_limit=1e6 * TICK, **settings).status == "relaxed"
    limit, time.ticks = 0.7 * time.ticks, 0
    point = settled("case30_ieee__api", time_limit=limit * TICK, **settings)
    assert (point.status, point.has_pricing_run, point.audit) == ("time_limit", 1, "passed")
    assert time.ticks <= 1.1 * limit


@pytest.mark.parametrize("has_samples", [False, True])
def test_a_stopped_pricing_run_counts_only_what_exceeds_its_eased_limits(monkeypatch, tmp_path, has_samples):
    joint, time = Joint(tmp_path, random_case(2), 2, 20), Ticking(monkeypatch)
    settings = {"alpha": 0.5, "voll": 300, "reserve_limit": 2, "emergency_rating": 1, "pricing_penalty": 500}
    tables, samples = joint.tables(), {"samples": joint.samples} if has_samples else {}
    settled(tables, time_limit=1e6 * TICK, **settings, **samples)
    limits = np.linspace(0.2, 0.8, 7) * time.ticks * TICK
    points = [settled(tables, time_limit=limit, **settings, **samples) for limit in limits]
    stopped = [point for point in points if point.status == "time_limit" and point.has_pricing_run]
    assert stopped and all(point.audit == "passed" for point in stopped)


def test_cre_stops_within_a_region(monkeypatch):
    assert stopped_everywhere(monkeypatch, tables_of("case5_pjm"), 5, method="cre", alpha=0.9)


def test_no_outage_is_solved_once_the_overtime_is_used_up(monkeypatch):
    time, begun, load = Ticking(monkeypatch, overtime_ticks=60), [], RecourseLp._load
    monkeypatch.setattr(RecourseLp, "_load", lambda *arguments: (begun.append(time.ticks), load(*arguments)))
    point = settled("case30_ieee__api", alpha=0.9, cost_model="linear", time_limit=TICK)
    assert (point.status, point.audit) == ("time_limit", "passed")
    assert begun and max(begun) <= 65
    assert np.count_nonzero(point.outage_violation) > len(begun) / 2
