"""The parts of a price, against sums by hand, finite differences and a dense power flow."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from riskclear.errors import InputError
from riskclear.explanation.explaining import explain
from tests.kit.cases import Case, branch, bus, gen, polynomial, random_case
from tests.kit.running import cleared, settled, tables_of
from tests.release.interface import STORED

STORAGE_TITLES = "name,bus,power_mw,energy_mwh,charge_efficiency,discharge_efficiency,initial_mwh"


def triangle(rating=100):
    """Equal reactances, so 2/3 of a transfer takes the direct branch. The load of 180 MW is at bus 3."""
    return Case(
        [bus(1, kind=3), bus(2), bus(3, 180)],
        [gen(1, 400), gen(2, 400), gen(3, 400)],
        [branch(1, 2), branch(3, 1, rating=rating), branch(2, 3)],
        [polynomial(10, 0), polynomial(30, 0), polynomial(80, 0)],
    )


def exposed():
    """The intact grid could bring bus 3 all its 150 MW. Unit 2 is cheap, but small."""
    case = triangle()
    case.bus[2], case.gen[1], case.gencost[1] = bus(3, 150), gen(2, 20), polynomial(5, 0)
    return case


def explained(case, at, scheme=None, **settings):
    tables = tables_of(case)
    return explain(settled(tables, **settings), at, {"scheme": scheme}, tables)


def rows(frame, *columns):
    return [
        tuple(approx(cell) if isinstance(cell, float) else cell for cell in row) for row in frame[[*columns]].values
    ]


def units(answer):
    return rows(answer.marginal_units, "name", "output", "offer")


def test_a_congested_triangle_by_hand():
    # A MW more at bus 3 takes 2 MW more of unit 2 and 1 MW less of unit 1: 2·30 - 10 = 50.
    answer = explained(triangle(), 3, market="ed")
    assert rows(answer.parts, "part", "amount") == [("energy", 10), ("intact grid", 40)]
    figures = rows(answer.parts[1:], "limit", "direction", "flow", "shadow_price", "shift_factor")
    assert figures == [("branch 2", "1 to 3", 100, 60, 2 / 3)]
    assert units(answer) == [("1", 120, 10), ("2", 60, 30)]
    assert "puts 0.6667 MW on it, and each MW of that limit is worth $60.00/MWh" in " ".join(str(answer).split())

    moved = explained(triangle(), 1, market="ed", reference_bus="2")
    assert (moved.reference_bus, moved.parts.amount.tolist()) == ("2", approx([30, -20]))


def test_an_outage_by_hand_and_by_taking_it_off_the_list(tmp_path):
    # Without branch 3, all that bus 3 imports takes branch 2. So the next MW is its own unit's, at $80 for $10.
    answer = explained(exposed(), 3, market="psced")
    figures = rows(answer.parts[1:], "outage", "limit", "flow", "shadow_price", "shift_factor", "amount")
    assert figures == [("branch 3", "branch 2", 100, 70, 1, 70)]
    assert units(answer) == [("1", 80, 10), ("3", 50, 80)]
    assert explained(exposed(), 3, "N-LMP", market="psced").parts.amount.tolist() == approx([10])

    (listed := tmp_path / "outages.csv").write_text("branches\n2\n")
    assert explained(exposed(), 3, market="psced", contingencies=str(listed)).price == approx(answer.price - 70)


def test_a_listed_outage_is_read_from_its_file_or_else_stays_whole(tmp_path):
    (listed := tmp_path / "outages.csv").write_text("name,branches\nbranch 1,3\n")
    tables = tables_of(exposed())
    point = settled(tables, market="psced", contingencies=str(listed))
    assert rows(explain(point, 3, {}, tables).parts[1:], "outage", "shift_factor", "amount") == [("branch 1", 1, 70)]
    listed.write_text("name,branches\nbranch 1,1\n")
    answer = explain(point, 3, {}, tables)
    assert rows(answer.parts[1:], "outage", "limit", "amount") == [("branch 1", "all limits together", 70)]
    assert "has changed since the study ran" in answer.notes[0]


@pytest.mark.parametrize("detailed_outages", [None, 0])
def test_a_bus_that_an_outage_cuts_off_pays_for_the_load_that_is_then_shed(detailed_outages):
    spur = Case([bus(1, 50, kind=3), bus(2, 20)], [gen(1, 100)], [branch(1, 2)], [polynomial(10, 0)])
    outages = {"islanding": "include", "probability": 0.01}
    settings = {"alpha": 0, "voll": 1000, "reserve_cost_factor": 0, "detailed_outages": detailed_outages}
    answer = explained(spur, 2, contingencies=outages, **settings)
    assert rows(answer.parts[1:], "outage", "limit", "amount") == [
        ("branch 1", "the island's own balance", 0.01 * 1000)
    ]


def test_each_island_has_its_own_reference_and_marginal_units():
    first = triangle()
    case = replace(
        first,
        bus=[*first.bus, bus(4), bus(5, 10)],
        gen=[*first.gen, gen(5, 50)],
        branch=[*first.branch, branch(4, 5)],
        gencost=[*first.gencost, polynomial(7, 0)],
    )
    answer = explained(case, 5, market="ed")
    assert (answer.reference_bus, answer.parts.amount.tolist(), units(answer)) == ("4", approx([7, 0]), [("4", 10, 7)])


def test_an_interface_and_an_angle_limit_that_stand_for_the_rating_have_its_part(tmp_path):
    case = replace(triangle(rating=0), extra={"if.map": [[1, 2]], "if.lims": [[1, -100, 500]]})
    columns = "limit", "direction", "flow", "shadow_price", "amount"
    assert rows(explained(case, 3, market="ed").parts[1:], *columns) == [("interface 1", "lower limit", 100, 60, 40)]
    case = triangle(rating=0)
    case.branch[1][-2] = -np.degrees(0.1)
    answer = explained({"file": str(case.write(tmp_path / "grid.m")), "angle_limits": True}, 3, market="ed")
    assert rows(answer.parts[1:], *columns) == [("angle limit of branch 2", "1 to 3", 100, 60, 40)]


def dense_shift_factor(case, row, at, reference):
    """From the pseudo-inverse of the grid that is left."""
    lost = int(row.outage.split()[1]) - 1 if row.outage else None
    incidence, susceptance = np.zeros((len(case.branch), len(case.bus))), np.zeros(len(case.branch))
    for index, (start, end, _, x, *_, tap, _, _, _, _) in enumerate(case.branch):
        incidence[index, [start - 1, end - 1]] = 1, -1
        susceptance[index] = (index != lost) / (x * (tap or 1))
    factors = (susceptance[:, None] * incidence) @ np.linalg.pinv(incidence.T * susceptance @ incidence)
    limited = int(row.limit.split()[1]) - 1
    sign = 1 if row.direction.startswith(f"{case.branch[limited][0]} to") else -1
    return sign * (factors[limited, int(reference) - 1] - factors[limited, at - 1])


@pytest.mark.parametrize("seed", [2, 4, 6])
def test_shadow_prices_are_what_a_higher_rating_saves_and_shift_factors_those_of_the_grid_that_is_left(seed):
    case, settings = random_case(seed), {"market": "psced", "violation_penalty": 500}
    point = settled(case, **settings).sel(scheme="S-LMP")
    at, cost = int(abs(point.price - point.price_energy).idxmax().item()), point.objective.item()
    answer = explain(point, at, {}, tables_of(case))
    limits = answer.parts[1:]
    assert limits.amount.abs().max() > 1
    for row in limits.itertuples():
        assert row.shift_factor == approx(dense_shift_factor(case, row, at, answer.reference_bus), abs=1e-9)
    for limit, own in limits.groupby("limit"):
        wider = replace(case, branch=[list(row) for row in case.branch])
        wider.branch[int(limit.split()[1]) - 1][5] += 1e-4
        worth = own.shadow_price.sum()
        assert (cost - cleared(wider, **settings)["objective"]) / 1e-4 == approx(worth, rel=1e-4)


EVERY_OUTAGE = {"generators": True, "islanding": "include"}
DAY = {"market": "scuc", "load_profile": [0.8, 1.1], "contingencies": True, "test_count": 0}
DESIGNS = {
    "corrective": {"market": "csced", "ramp_limit": 5, "contingencies": EVERY_OUTAGE},
    "pricing run": {"market": "psced", "pricing_penalty": 5},
    "risk": {"alpha": 0.5, "voll": 300, "contingencies": EVERY_OUTAGE, "detailed_outages": 2},
    "samples": {"alpha": 0.5, "voll": 300, "samples": {"count": 8, "load_sigma": 0.2}},
    "period": {"market": "psced", "load_profile": [0.8, 1.1]},
    "commitment": DAY | {"convex_hull": True},
    "commitment's pricing run": DAY | {"pricing_penalty": 5},
    "lookahead": {"market": "lookahead", "intervals": 2, "policy": "deterministic", "ramp_rate": 1},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_limits_account_for_the_whole_price_in_every_scheme(design):
    tables = tables_of(random_case(6, curves=True, extras=True))
    point, largest = settled(tables, **DESIGNS[design]), 0
    point = point.isel(time=-1, missing_dims="ignore")
    for scheme in point.scheme.values:
        for at in point.bus.values[::2]:
            answer = explain(point, at, {"scheme": scheme}, tables)
            parts = answer.parts
            assert parts.amount.sum() == approx(point.price.sel(scheme=scheme, bus=at).item(), abs=1e-4)
            limits = parts[1:][parts.limit[1:] != "the island's own balance"]
            assert limits.amount.values == approx((limits.shadow_price * limits.shift_factor).values)
            largest = max(largest, limits.amount.abs().sum())
            assert ("pricing run, which" in " ".join(answer.notes)) == design.endswith("pricing run")
    assert largest > 1


def test_an_islands_part_is_the_step_in_the_outages_price_across_the_lost_branch():
    tables = tables_of(random_case(4, curves=True, extras=True))
    point = settled(tables, alpha=0.5, voll=300, contingencies={"islanding": "include"}, violation_penalty=900)
    shares = point.price_outage.assign_coords(rank=point.ranked_outage.values)
    parts = [explain(point, at, {}, tables).parts.query("limit.str.contains('island')") for at in point.bus.values]
    assert sum(map(len, parts))
    for row in (row for own in parts for row in own.itertuples()):
        lost = point.sel(branch=row.outage.split()[1])
        at_ends = shares.sel(rank=row.outage, bus=[lost.branch_from.item(), lost.branch_to.item()])
        assert abs(row.amount) == approx(np.ptp(at_ends.values))


def test_a_limit_under_wind_risk_and_in_an_ac_grid(monkeypatch):
    monkeypatch.chdir(STORED / "inputs")
    ring = {"file": "grid.m", "wind": "farms.csv", "load_scale": 1.25}
    wind = explained(ring, 3, market="cvar_ed", samples={"count": 100, "validation_count": 100})
    (limit,) = wind.parts[1:].itertuples()
    # Of a transfer from bus 1 to bus 3, the share 0.25 / 0.35 takes their own branch, whose rating is 110 MW.
    assert (limit.limit, limit.shift_factor) == ("branch 2", approx(5 / 7)) and limit.amount > 1
    ac = explained(ring, 3, market="ccopf", samples={"count": 100, "validation_count": 10})
    assert set(ac.parts.part) == {"energy", "losses", "intact grid"} and "the rating of branch 2" in " ".join(ac.notes)


def test_many_limits_are_summed_in_the_table_which_still_adds_up():
    answer = explained(random_case(2), 1, market="psced", violation_penalty=500)
    for rows_shown in (1, None):
        table = next(block for block in answer.text(rows_shown).split("\n\n") if block.startswith("Part")).splitlines()
        *parts, total = (round(100 * float(line.split()[-1].replace(",", ""))) for line in table[1:])
        assert sum(parts) == total and any(line.startswith("others") for line in table) == (rows_shown == 1)


def test_a_wrong_shadow_price_shows_and_a_wrong_network_is_refused():
    tables = tables_of(triangle())
    point = settled(tables, market="ed")
    answer = explain(point.assign(branch_price=point.branch_price / 2), 3, {}, tables)
    assert rows(answer.parts[-1:], "part", "amount") == [("unexplained", 20)] and "do not rely" in answer.notes[0]
    other = triangle()
    other.branch[0][3] = 0.11
    with pytest.raises(InputError, match=r"not the network that was cleared.*reactances"):
        explain(point, 3, {}, tables_of(other))


def test_what_a_cube_does_not_keep_stays_whole_and_says_how_to_get_it():
    tables = tables_of(exposed())
    period = settled(tables, market="psced", load_profile=[1, 1.1], detailed_intervals=1)
    (without,) = set(period.time.values) - set(period.detail_time.values)
    answer = explain(period, 3, {"time": without}, tables)
    assert rows(answer.parts[1:], "outage", "limit", "amount") == [("all outages", "all limits together", 70)]
    assert "raise `detailed_intervals`" in answer.notes[0]

    day = settled(tables, market="scuc", hours=1, contingencies=True, emergency_rating=1, test_count=0)
    assert rows(explain(day, 3, {}, tables).parts[1:], "outage", "flow", "amount") == [("branch 3", 100, 70)]
    older = explain(day.drop_dims("limit"), 3, {}, tables)
    assert rows(older.parts[1:], "outage", "amount") == [("all outages", 70)] and "again" in older.notes[0]


def test_a_bid_storage_and_shed_load_may_be_marginal(tmp_path):
    short = Case([bus(1, kind=3), bus(2, 90)], [gen(1, 100)], [branch(1, 2)], [polynomial(10, 0)])
    case = {"file": str(short.write(tmp_path / "grid.m"))}
    (bids := tmp_path / "bids.csv").write_text("name,bus,mw,price\nmill,2,30,45\n")
    assert units(explained(case | {"bids": str(bids)}, 1, market="ed")) == [("mill", -10, 45)]

    day = {"market": "scuc", "load_profile": [1.2], "voll": 700, "test_count": 0}
    assert rows(explained(case, 1, **day).marginal_units, "kind", "output", "offer") == [("shed load", 8, 700)]

    (storage := tmp_path / "storage.csv").write_text(f"{STORAGE_TITLES}\nbattery,2,30,60,0.8,0.9,0\n")
    tables = tables_of(case | {"storage": str(storage)})
    answer = explain(settled(tables, market="ed", load_profile=[0.5, 1.2]), 1, {"time": "1:00"}, tables)
    assert units(answer) == [("battery", 8, 10 / 0.8 / 0.9)]
