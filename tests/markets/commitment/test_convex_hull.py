"""Convex-hull prices against every self-schedule of small days, and their audit against wrong results."""

import itertools
import json

import numpy as np
import pypsa
import pytest
from pytest import approx
from scipy.linalg import block_diag
from scipy.optimize import linprog

import riskclear
from riskclear.cases.importers.pypsa import from_pypsa
from riskclear.errors import InputError
from riskclear.markets.commitment.convex_hull import generation
from tests.kit import pglib_uc
from tests.kit.auditing import Cleared, nudge
from tests.kit.commitment import PROFILE, small_day, stressed
from tests.kit.extended import extended
from tests.kit.running import compared, settled

HOURS, SIZE, RATING = 4, 40, 25
HULL = {"market": "scuc", "convex_hull": True, "mip_gap": 0}


def two_towns(seed):
    """Every limit is a multiple of 10 MW, and so is every corner of a unit's own schedules."""
    rng, network = np.random.default_rng(seed), pypsa.Network()
    network.set_snapshots(range(HOURS))
    network.add("Bus", ["west", "east"])
    network.add("Line", "tie", bus0="west", bus1="east", x=0.1, s_nom=RATING)
    for bus, most in (("west", 30), ("east", 70)):
        network.add("Load", bus, bus=bus, p_set=rng.uniform(5, most, HOURS))
        network.add("Generator", f"peaker {bus}", bus=bus, p_nom=80, marginal_cost=rng.uniform(90, 120))
    for name, bus in enumerate(("west", "west", "east")):
        ramp, edge = rng.choice([0.25, 0.5]), rng.choice([0.5, 0.75])
        network.add(
            "Generator", f"steam {name}", bus=bus, committable=True, p_nom=SIZE, p_min_pu=rng.choice([0.25, 0.5]),
            marginal_cost=rng.uniform(10, 50), stand_by_cost=rng.uniform(50, 400), start_up_cost=rng.uniform(0, 900),
            min_up_time=int(rng.integers(1, 4)), up_time_before=0, down_time_before=9,
            ramp_limit_up=ramp, ramp_limit_down=ramp, ramp_limit_start_up=edge, ramp_limit_shut_down=edge,
        )  # fmt: skip
    return network


def self_schedules(unit):
    """Each one's output by hour, and its cost."""
    if not unit.committable:
        outputs = np.array(list(itertools.product((0, unit.p_nom), repeat=HOURS)))
        return outputs, unit.marginal_cost * outputs.sum(axis=1)
    levels = [0, *np.arange(unit.p_min_pu * SIZE, SIZE + 1, 10)]
    outputs = np.array(list(itertools.product(levels, repeat=HOURS)))
    before = np.pad(outputs[:, :-1], [(0, 0), (1, 0)])
    on, was_on = outputs > 0, before > 0
    starts = on & ~was_on
    most_change = SIZE * np.where(on & was_on, unit.ramp_limit_up, unit.ramp_limit_start_up)
    is_feasible = (np.abs(outputs - before) <= most_change).all(axis=1)
    for later in range(1, unit.min_up_time):
        is_feasible &= (starts[:, :-later] <= on[:, later:]).all(axis=1)
    cost = unit.marginal_cost * outputs + unit.stand_by_cost * on + unit.start_up_cost * starts
    return outputs[is_feasible], cost.sum(axis=1)[is_feasible]


class Enumerated:
    def __init__(self, network):
        self.is_east = (network.generators.bus == "east").astype(int).tolist()
        self.schedules = [self_schedules(unit) for _, unit in network.generators.iterrows()]
        self.demand = network.loads_t.p_set[["west", "east"]].to_numpy()

    def cheapest_mix(self):
        at_buses = [
            np.kron(np.eye(2)[:, [east]], own.T) for east, (own, _) in zip(self.is_east, self.schedules, strict=True)
        ]
        balance = np.hstack([*at_buses, np.kron([[-1], [1]], np.eye(HOURS))])
        costs = [cost for _, cost in self.schedules]
        shares = np.pad(block_diag(*map(np.ones_like, costs)), [(0, 0), (0, HOURS)])
        return linprog(
            np.concatenate([*costs, np.zeros(HOURS)]),
            A_eq=np.vstack([balance, shares]),
            b_eq=np.append(self.demand.T, np.ones(len(costs))),
            bounds=[(0, None)] * sum(map(len, costs)) + [(-RATING, RATING)] * HOURS,
        ).fun

    def best_profits(self, price):
        return [
            (own @ price[:, east] - cost).max() for east, (own, cost) in zip(self.is_east, self.schedules, strict=True)
        ]

    def lost_opportunity(self, cost, price):
        most_rent = RATING * np.abs(price[:, 1] - price[:, 0]).sum()
        return cost - (price * self.demand).sum() + sum(self.best_profits(price)) + most_rent


def passed(case, **settings):
    point = settled(case, **HULL | settings)
    assert point.audit == "passed"
    return point


@pytest.mark.parametrize(("seed", "method"), [(17, "lazy"), (7, "direct"), extended(0, "lazy"), extended(1, "lazy")])
def test_the_prices_are_those_of_enumeration_and_no_others_leave_less(seed, method):
    network = two_towns(seed)
    point, every = passed(from_pypsa(network), method=method), Enumerated(network)
    assert point.convex_hull_cost == approx(every.cheapest_mix(), abs=1e-4) and point.convex_hull_gap < 1e-9
    cost = point.day_ahead_cost.item()
    for scheme in ("LMP", "CHP"):
        own = point.sel(scheme=scheme)
        assert own.scheme_best_profit.values == approx(every.best_profits(own.price.values), abs=1e-4)
        assert own.total_lost_opportunity == approx(every.lost_opportunity(cost, own.price.values), abs=1e-4)
        assert own.total_lost_opportunity == approx(
            float(own.lost_opportunity_cost.sum() + own.line_shortfall), abs=1e-4
        )
    rng, least = np.random.default_rng(seed), own.total_lost_opportunity.item()
    for size in np.geomspace(1e-3, 30, 300):
        change = size * rng.normal(size=(HOURS, rng.choice([1, 2]))) * (rng.random((HOURS, 1)) < 0.5)
        assert every.lost_opportunity(cost, own.price.values + change) >= least - 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_units_with_a_past_warm_starts_and_reserve_get_proven_prices(tmp_path, seed):
    instance = pglib_uc.random_instance(seed)
    (tmp_path / "day.json").write_text(json.dumps(instance))
    point = passed({"file": str(tmp_path / "day.json")}).sel(scheme="CHP")
    price, reserve_price = point.price.values.ravel(), point.scheme_reserve_up_price.values[:, 0]
    for name, unit in instance["thermal_generators"].items():
        best = pglib_uc.best_profit(unit, price, reserve_price)
        assert point.scheme_best_profit.sel(generator=name) == approx(best, abs=1e-3)


def test_the_lmp_and_the_schedule_stay_as_they_are_whatever_rho():
    case, settings = small_day(3, congested=True), stressed(3, rho=5, spinning_reserve=20, proof_rounds=0)
    plain, point = settled(case, **settings), passed(case, **settings)
    assert plain.scheme.values.tolist() == ["LMP"] and point.scheme.values.tolist() == ["LMP", "CHP"]
    for name in ("commitment", "price", "reserve_up_price", "branch_price", "reserve_payment", "uplift", "best_profit"):
        assert point.sel(scheme=["LMP"])[name].equals(plain[name]), name
    cheapest = passed(case, **settings | {"rho": 0})
    extra = point.day_ahead_cost - cheapest.day_ahead_cost
    totals = [each.total_lost_opportunity.sel(scheme="CHP") for each in (point, cheapest)]
    assert extra > 1 and totals[0] - totals[1] == approx(float(extra))


def test_every_party_has_its_part_of_the_total():
    network = two_towns(1)
    network.add("StorageUnit", "battery", bus="east", p_nom=5, max_hours=2, efficiency_store=0.9)
    network.add("Link", "cable", bus0="west", bus1="east", p_nom=4)
    network.add("Line", "second", bus0="west", bus1="east", x=0.1, s_nom=RATING)
    reserves = {
        "spin": {"requirement": "largest_unit", "shortage_price": 60},
        "down": {"requirement": 12, "direction": "down", "shortage_price": 40},
    }
    point = passed(from_pypsa(network), reserves=reserves, spinning_reserve=125, contingencies=True)
    parts = point.lost_opportunity_cost.sum("generator") + point.storage_lost_opportunity_cost.sum(["time", "storage"])
    parts += point.line_shortfall + point.reserve_shortfall
    assert parts.values == approx(point.total_lost_opportunity.values, abs=1e-4)
    assert point.total_lost_opportunity.diff("scheme") < -1


def test_a_pricing_run_keeps_the_penalty_out_of_these_prices_too():
    case = small_day(0, congested=True, units=3)
    for row in case.branch:
        row[5] *= 0.3
    day = {"load_profile": PROFILE, "voll": None, "contingencies": True}
    plain, priced = (passed(case, **day, **own).sel(scheme="CHP") for own in ({}, {"pricing_penalty": 2000}))
    assert priced.status == "relaxed" and abs(priced.price).max() < 8000 < abs(plain.price).max()


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    tables = from_pypsa(two_towns(7))
    least = passed(tables).convex_hull_cost
    monkeypatch.setattr(generation.Generation, "_offer", lambda *_: False)
    point = passed(tables)
    assert point.status == "unproven" and "not proven" in json.loads(point.notes)[-1]
    assert point.convex_hull_cost * (1 - point.convex_hull_gap) <= least + 1e-6 <= point.convex_hull_cost + 2e-6


def test_the_audit_catches_the_relaxations_prices_and_wrong_figures(monkeypatch):
    tables = from_pypsa(two_towns(7))
    point = Cleared(tables, **HULL)

    def shift_prices(values):
        for name in ("price", "price_energy", "generator_price"):
            values[name][:, 1] += 2
            values[f"convex_hull_run_{name}"] = values[name][:, 1:]

    names = ["total_lost_opportunity", "line_shortfall", "reserve_shortfall", "convex_hull_cost", "mix_dispatch"]
    for change in (shift_prices, nudge("scheme_best_profit", 1), *(nudge(name, 1) for name in names)):
        assert point.verdict(change).startswith("failed")
    monkeypatch.setattr(generation, "is_fractional", lambda on: on < -1)
    assert Cleared(tables, **HULL).verdict().startswith("failed")


def test_the_lmp_stays_the_default_scheme():
    network = two_towns(0)
    point = riskclear.settle(network, riskclear.clear(network, **HULL))
    for scheme, named in (("LMP", {}), ("CHP", {"scheme": "CHP"})):
        exported = riskclear.solved_network(network, point, **named).buses_t.marginal_price
        assert exported.values == approx(point.price.sel(scheme=scheme).values)
    with pytest.raises(InputError, match="CHP needs `convex_hull: true`"):
        compared(small_day(0), designs={"hull": {"market": "scuc", "scheme": "CHP"}})


def test_a_day_without_a_schedule_has_both_schemes():
    point = settled(small_day(0), **HULL, hours=2, spinning_reserve=1e4)
    assert point.status == "infeasible" and point.total_lost_opportunity.isnull().values.tolist() == [True, True]
