"""Outages that split the grid, lose a unit, or take out several elements."""

import numpy as np
import pytest
from pytest import approx

from riskclear import InputError
from tests.kit import reference
from tests.kit.cases import Case, branch, bus, gen, polynomial, random_case
from tests.kit.extended import extended, first
from tests.kit.running import settled

DESIGNS = [
    {"alpha": 0.9, "voll": 500},
    {"recourse": "ramping", "ramp_limit": 30, "alpha": 0.02, "voll": 500},
    {"market": "csced", "ramp_limit": 30},
    {"alpha": 0.5, "violation_penalty": None},
]
METHODS = [("benders", range(4)), ("direct", (1,)), ("cre", (1,))]
METHODS += [extended("benders", range(4, 12)), extended("cre", (2, 4))]


@pytest.mark.parametrize("settings", first(3, DESIGNS))
@pytest.mark.parametrize(("method", "seeds"), METHODS)
def test_islands_and_lost_units_match_an_independent_lp(settings, method, seeds):
    for seed in seeds:
        case = random_case(seed, curves=seed % 2, extras=seed % 3 == 0)
        expected = reference.optimum(case, reference.single_outages(case, islanding=True, generators=True), **settings)
        point = settled(case, method=method, contingencies={"islanding": "include", "generators": True}, **settings)
        assert point.objective.item() == approx(expected, abs=0.002, nan_ok=True), seed


@pytest.mark.parametrize("settings", first(2, DESIGNS))
@pytest.mark.parametrize(("method", "seeds"), METHODS)
def test_listed_outages_of_several_elements_match_it_too(settings, method, seeds, tmp_path):
    for seed in seeds:
        rng, case = np.random.default_rng(seed), random_case(seed, curves=seed % 2)
        outages = [
            (rng.choice(len(case.branch), size, replace=False).tolist(), units, rng.uniform(0, 0.1))
            for size, units in ((2, []), (2, []), (3, []), (1, [0]), (0, [1, 2]))
        ]
        rows = [
            f"o{row},{'+'.join(str(b + 1) for b in lost)},{' '.join(str(g + 1) for g in units)},{probability}"
            for row, (lost, units, probability) in enumerate(outages)
        ]
        file = tmp_path / "outages.csv"
        file.write_text("\n".join(["name,branches,generators,probability", *rows]))
        point = settled(case, method=method, contingencies={"file": file, "islanding": "include"}, **settings)
        assert point.objective.item() == approx(reference.optimum(case, outages, **settings), abs=0.002, nan_ok=True)


def test_with_reserves_the_guarantees_survive_islands_and_lost_units():
    checked = 0
    for seed in range(30):
        case, settings = random_case(seed, shifters=False, curves=seed % 2), {"alpha": 0.9, "voll": 500}
        point = settled(case, contingencies={"islanding": "include", "generators": True}, **settings).sel(
            scheme="S-LMP"
        )
        if point.status == "infeasible":
            continue
        checked += 1
        assert point.total_revenue >= -1e-5
        change = np.random.default_rng(seed).normal(size=len(case.bus))
        outages = reference.single_outages(case, islanding=True, generators=True)
        moved = reference.optimum(case.with_more_demand(change), outages, sheddable=point.demand.values, **settings)
        assert not moved < point.objective + point.price.values @ change - 1e-3
    assert checked > 15


@pytest.mark.parametrize("method", ["benders", "direct", "cre"])
def test_a_unit_does_not_earn_the_price_of_its_own_outage(method, tmp_path):
    case = Case([bus(1, 50, kind=3)], [gen(1, 100), gen(1, 100)], [], [polynomial(10, 0), polynomial(20, 0)])
    (tmp_path / "outages.csv").write_text("generator\n1\n")
    point = settled(
        case, method=method, reserve_cost_factor=0.1, contingencies=tmp_path.joinpath("outages.csv").as_posix()
    )
    point = point.sel(scheme="S-LMP")
    assert point.dispatch.values == approx([50, 0])
    assert point.reserve_up.values == approx([0, 50])
    assert point.price.item() == approx(10 + 2)
    assert point.generator_price.values == approx([10, 12])
    assert point.merchandising_surplus.item() == approx(0, abs=1e-9)


def radial():
    return Case(
        [bus(1, 40, kind=3), bus(2), bus(3, 10), bus(4)],
        [gen(1, 100), gen(4, 30, 15)],
        [branch(1, 2), branch(1, 2), branch(2, 3), branch(2, 4)],
        [polynomial(20, 0), polynomial(5, 0)],
    )


@pytest.mark.parametrize("method", ["benders", "direct", "cre"])
def test_a_cut_off_load_is_shed_and_a_cut_off_unit_trips(method):
    settings = {"islanding": "include", "probability": 0.01}
    point = settled(radial(), method=method, voll=1000, reserve_cost_factor=0.1, contingencies=settings)
    assert point.status == "optimal"
    assert point.load_shed.values == approx([0, 0, 10, 0])
    assert point.reserve_up.values == approx([30, 0])
    assert point.reserve_down.sel(generator="1") + point.reserve_down.sel(generator="2") == approx(10)
    more = settled(radial().with_more_demand([0, 0, 1, 0]), voll=1000, reserve_cost_factor=0.1, contingencies=settings)
    assert point.price.sel(scheme="S-LMP", bus="3").item() == approx((more.objective - point.objective).item())


def test_an_island_that_cannot_balance_is_named():
    point = settled(radial(), market="csced", contingencies={"islanding": "include"})
    violated = point.isel(limit=point.limit_violation.values > 0)
    assert point.status == "relaxed"
    assert (violated.limit_outage.item(), violated.limit_stage.item(), violated.limit_bus.item()) == (
        "branch 3",
        "balance",
        "3",
    )
    assert violated.limit_flow.item() == approx(10)


def test_psced_refuses_a_listed_outage_that_needs_rebalancing(tmp_path):
    (tmp_path / "outages.csv").write_text("generator\n1\n")
    with pytest.raises(InputError, match="no recourse to rebalance after the outage 'generator 1'"):
        settled(radial(), market="psced", contingencies={"file": tmp_path / "outages.csv"})


def test_an_outage_split_into_two_halves_changes_nothing(tmp_path):
    whole, halves = tmp_path / "whole.csv", tmp_path / "halves.csv"
    whole.write_text("name,branch,probability\na,5,0.02\nb,10,0.01\n")
    halves.write_text("name,branch,probability\na1,5,0.01\na2,5,0.01\nb,10,0.01\n")
    one, other = (settled("case24_ieee_rts__api", alpha=0.9, contingencies={"file": file}) for file in (whole, halves))
    assert one.cvar_shed_cost > 0
    assert other.objective.item() == approx(one.objective.item())
    assert other.price.values == approx(one.price.values)
