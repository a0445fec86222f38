"""The common replay, against sums done by hand, a closed form, and an LP in bus angles."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx
from scipy.stats import norm

import riskclear
from riskclear import InputError
from riskclear.comparison.estimates import batch_cvars, interval
from riskclear.comparison.recourse import Recourse
from riskclear.config.contingencies import ContingencySettings
from riskclear.config.market import OfferSettings
from riskclear.network.outage_state import OutageTopology
from riskclear.network.power_flow import PowerFlow
from riskclear.report.study_section import study_section
from riskclear.system.contingencies import select_outages
from riskclear.system.model import System
from tests.kit.cases import Case, branch, bus, dc_line, gen, polynomial, random_case
from tests.kit.commitment import small_day
from tests.kit.reference import Program
from tests.kit.running import compared, settled, tables_of

OUTAGES = {"probability": 0.05}
SHARED = {"voll": 100, "ramp_rate": 1, "contingencies": OUTAGES}


def corridor():
    """Cheap power reaches the load over two lines. One alone carries 72 MW in an emergency."""
    lines = [branch(1, 2, rating=60), branch(1, 2, rating=60)]
    return Case(
        [bus(1, kind=3), bus(2, 100)], [gen(1, 200), gen(2, 100)], lines, [polynomial(10, 0), polynomial(30, 0)]
    )


def with_farm(folder, case, sigma=10):
    (folder / "farms.csv").write_text(f"name,bus,forecast_mw,capacity_mw,sigma_mw\nw,2,60,200,{sigma}\n")
    return {"file": str(case.write(folder / "grid.m")), "wind": str(folder / "farms.csv")}


def test_outages_cost_what_a_hand_calculation_gives():
    plain, preventive = compared(
        corridor(), designs={"a": {"market": "ed"}, "b": {"market": "psced"}}, **SHARED
    ).values()
    # Without a line, each unit moves its 10 MW; 18 MW is dumped at one end and shed at the other.
    after = 90 * 10 + 10 * 30 + 100 * 36
    expected = {
        "expected_cost": 0.9 * 1000 + 0.1 * after,
        "cvar_cost": after,
        "expected_unserved_energy": 1.8,
        "loss_of_load_probability": 0.1,
        "consumer_payment": 1000 - 0.1 * 18 * 10,
        "uplift": 0,
        "operator_revenue": -0.1 * (200 + 18 * 10),
    }
    for name, value in expected.items():
        assert [plain[name].item(), *plain[f"{name}_interval"].values] == approx([value] * 3), name
    assert preventive.dispatch.values[0] == approx([60, 40])
    assert [preventive[name].item() for name in list(expected)[:4]] == approx([1800, 1800, 0, 0])


def test_wind_errors_cost_what_the_normal_distribution_gives(tmp_path):
    # The unit follows 10 MW of any shortfall, which is one standard deviation; the rest is shed.
    case = Case([bus(1, kind=3), bus(2, 100)], [gen(1, 200)], [branch(1, 2)], [polynomial(10, 0)])
    design = compared(with_farm(tmp_path, case), designs={"a": {"market": "ed"}}, voll=100, ramp_rate=1, draws=400)["a"]
    unserved = 10 * (norm.pdf(1) - norm.sf(1))
    truths = {"expected_unserved_energy": unserved, "loss_of_load_probability": norm.sf(1)}
    for name, truth in truths.items():
        low, high = design[f"{name}_interval"].values
        assert low < truth < high < 1.25 * truth
    assert design.validation_set == "fresh"


def test_a_design_scores_alike_whatever_it_is_compared_with(tmp_path):
    case, study = with_farm(tmp_path, corridor()), SHARED | {"draws": 10, "samples": {"count": 50}}
    others = {
        "wind": {"market": "cvar_ed"},
        "scenario": {"market": "lookahead", "scenarios": 50},
        "risk": {"market": "rsced", "sweep": {"alpha": [0, 0.9]}},
    }
    among = compared(case, designs=others | {"a": {"market": "ed"}, "b": {"market": "ed"}}, **study)
    alone = compared(case, designs={"a": {"market": "ed"}}, **study)["a"]
    assert list(among) == ["wind", "scenario", "risk, alpha 0", "risk, alpha 0.9", "a", "b"]
    assert {design.audit.item() for design in among.values()} == {"passed"}
    assert alone.expected_cost_by_batch.std() > 0
    for name in "ab":
        assert among[name].drop_vars("solve_seconds").equals(alone.drop_vars("solve_seconds"))
    for design in among.values():
        assert design.dispatch.sum() == approx(100)


def test_with_nothing_going_wrong_a_commitment_costs_its_own_objective():
    case = small_day(3)
    design = compared(case, designs={"a": {"market": "scuc", "mip_gap": 0}}, contingencies={"probability": 0})["a"]
    day = settled(case, market="scuc", hours=1, mip_gap=0)
    assert 0 < day.commitment.sum() < 6
    assert design.expected_cost == approx(day.objective.item())
    assert design.operator_revenue == approx(day.total_revenue.sum().item())
    assert design.uplift > 0


def test_an_infeasible_design_has_no_score_and_stops_no_other():
    case = corridor()
    case.gen[1] = gen(2, 20)
    found = compared(
        case, designs={"a": {"market": "psced", "violation_penalty": None}, "b": {"market": "ed"}}, **SHARED
    )
    assert found["a"].status == "infeasible"
    assert np.isnan(found["a"].expected_cost)
    assert found["b"].expected_cost == approx(1380)


def least_recourse(case, output, reach, lost_branches, lost_units, voll, charge):
    lp, angle = Program(), {}
    balance = {row[0]: [] for row in case.bus}
    demand = {row[0]: row[2] + row[4] for row in case.bus}
    rest = dict(demand)
    for index, (unit, cost) in enumerate(zip(case.gen, case.gencost, strict=True)):
        if index not in lost_units:
            up = lp.variable(0, max(min(reach, unit[8] - output[index]), 0), cost[-2] + charge)
            down = lp.variable(0, max(min(reach, output[index] - unit[9]), 0), -cost[-2] + charge)
            balance[unit[0]] += [(up, 1), (down, -1)]
            rest[unit[0]] -= output[index]
    for name, terms in balance.items():
        angle[name] = lp.variable()
        terms += [(lp.variable(0, max(demand[name], 0), voll + charge), 1), (lp.variable(0, None, voll + charge), -1)]
    for index, row in enumerate(case.branch):
        if index not in lost_branches:
            limit, susceptance = 1.2 * row[5] or None, 100 / row[3] / (row[8] or 1)
            flow = lp.variable(limit and -limit, limit)
            lp.equal(
                [(flow, 1), (angle[row[0]], -susceptance), (angle[row[1]], susceptance)],
                -susceptance * np.radians(row[9]),
            )
            balance[row[0]].append((flow, -1))
            balance[row[1]].append((flow, 1))
    for name, terms in balance.items():
        lp.equal(terms, rest[name])
    return lp.optimum()


def test_recourse_is_the_optimum_of_an_lp_in_angles():
    shedding = 0
    for seed in range(8):
        case = random_case(seed)
        window, output = System.of(tables_of(case), OfferSettings()), settled(case, market="ed").dispatch.values
        if np.isnan(output).any():
            continue
        grid = replace(window, generators=window.generators.with_ramps(np.full((2, len(output)), 15.0))).at(0)
        outages = select_outages(grid, ContingencySettings(generators=True))
        slope = np.array([row[-2] for row in case.gencost])
        charge = slope.max() + 1
        for outage in range(len(outages)):
            emergency = grid.branches.short_term_limit("emergency_rating", 1.2)
            topology = OutageTopology.of(grid, grid.generators.bus, outages, outage)
            response = Recourse(grid, PowerFlow(grid), output, np.zeros(0), 500, topology, emergency).respond(
                0 * output
            )
            lost = outages.generators(outage)
            moved = np.delete(response.output - output, lost)
            ours = (
                np.delete(slope, lost) @ moved
                + charge * np.abs(moved).sum()
                + (500 + charge) * np.abs(response.shed).sum()
            )
            assert ours == approx(
                least_recourse(case, output, 15, outages.branches(outage), lost, 500, charge), abs=1e-4
            )
            shedding += response.shed.max() > 1
    assert shedding > 5


def test_intervals_cover_the_mean_and_the_cvar_as_often_as_stated():
    rng, weight, covered = np.random.default_rng(0), np.full(400, 1 / 400), np.zeros(2)
    for _ in range(400):
        cost = rng.normal(size=(10, 400))
        bounds = interval(cost @ weight, 0.9), interval(batch_cvars(cost, weight, 0.95), 0.9)
        truths = 0, norm.pdf(norm.ppf(0.95)) / 0.05
        covered += [low < truth < high for (low, high), truth in zip(bounds, truths, strict=True)]
    assert covered / 400 == approx(0.9, abs=0.04)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"designs": {"a": {"market": "ccopf"}}}, "designs.a.market: ccopf schedules for losses and voltages"),
        ({"designs": {"a": {"market": "ed", "time": "3"}}}, "all serve one period"),
        ({"designs": {"a": {"market": "ed", "sweep": {"cost_model": ["linear"]}}}}, "the same offers"),
        ({"designs": {"a": {"market": "cvar_ed", "samples": {"held_out": 0}}}}, "none may train on the errors"),
        ({"designs": {"a": {"market": "ed", "scheme": "ex-post"}}}, "ed has no scheme 'ex-post'"),
        ({"designs": {"a": {"market": "ed"}}, "samples": "errors.csv"}, "needs a `held_out_file`"),
        (
            {"designs": {"a, alpha 0": {"market": "ed"}, "a": {"market": "rsced", "sweep": {"alpha": [0]}}}},
            "also named",
        ),
        ({"designs": []}, "should map names to markets"),
    ],
)
def test_what_cannot_be_replayed_fairly_is_refused(study, message):
    with pytest.raises(InputError, match=message):
        compared(corridor(), **study)


def test_commitment_is_not_compared_with_dispatch_that_waives_minimum_outputs():
    with pytest.raises(InputError, match="scuc pays for starts and minimum outputs"):
        compared(tables_of("rts_gmlc"), designs={"a": {"market": "scuc"}, "b": {"market": "ed"}})


def test_a_curtailed_farm_keeps_to_its_schedule(tmp_path):
    case = Case([bus(1, 100, kind=3), bus(2)], [gen(1, 200)], [branch(1, 2, rating=10)] * 2, [polynomial(30, 0)])
    study = {"designs": {"a": {"market": "psced"}}, "contingencies": {"probability": 0}, "draws": 10}
    assert compared(with_farm(tmp_path, case, sigma=5), **study)["a"].expected_cost_interval.values == approx(90 * 30)


def test_a_lost_unit_costs_nothing_and_a_dc_line_that_it_fed_sheds():
    case = Case(
        [bus(1, kind=3), bus(2, 50, kind=3)], [gen(1, 100), gen(2, 100)], [], [polynomial(10, 700), polynomial(30, 0)]
    )
    case.extra["dcline"] = [dc_line(1, 2, 0, 20)]
    study = SHARED | {"contingencies": {"generators": True, "probability": 0.1}}
    design = compared(case, designs={"a": {"market": "ed"}}, **study)["a"]
    assert design.expected_cost == approx(0.8 * 1800 + 0.1 * (900 + 20 * 100) + 0.1 * (900 + 30 * 100))


def test_a_design_that_trains_on_the_held_out_file_is_refused(tmp_path):
    files = {"file": tmp_path / "training.csv", "held_out_file": tmp_path / "held.csv"}
    for start, file in enumerate(files.values()):
        file.write_text("w\n" + "".join(f"{error}\n" for error in range(start - 8, 8, 2)))
    case, study = with_farm(tmp_path, corridor()), {"samples": files, "draws": 2}
    assert compared(case, designs={"a": {"market": "cvar_ed"}}, **study)["a"].validation_set == "held_out"
    with pytest.raises(InputError, match="trains on 8 of the rows"):
        compared(case, designs={"a": {"market": "cvar_ed", "samples": {"file": files["held_out_file"]}}}, **study)


def two_units(demand, available=1, step="h", **dear):
    network = pypsa.Network(snapshots=pd.date_range("2020-01-01", periods=len(demand), freq=step))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=demand)
    network.add("Generator", "cheap", bus="bus", p_nom=100, marginal_cost=10, p_max_pu=available)
    network.add("Generator", "dear", bus="bus", p_nom=200, marginal_cost=50, **dear)
    return network


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_commitment_meets_dispatch_only_on_equal_terms(tmp_path):
    def scores(network, hours):
        network.export_to_netcdf(tmp_path / "grid.nc")
        case = {"file": str(tmp_path / "grid.nc"), "commitment": "all_on"}
        designs = {market: {"market": market} for market in ("ed", "scuc")}
        return [
            each.expected_cost.item()
            for each in compared(case, designs=designs, time="2020-01-01", hours=hours).values()
        ]

    off = {"committable": True, "p_min_pu": 0.1, "start_up_cost": 5000, "up_time_before": 0, "down_time_before": 5}
    assert scores(two_units([150, 150], **off), 2) == approx([7000, 7000])
    with pytest.raises(InputError, match="ed breaks them at 2020-01-01T01:00 for dear"):
        scores(two_units([120, 250], ramp_limit_up=0.1), 2)
    with pytest.raises(InputError, match="other capacities"):
        scores(two_units([150] * 4, [0.2, 1, 1, 1], "15min"), 1)


def test_what_the_generators_are_paid_for_each_schedule(tmp_path):
    markets = {"a": {"market": "ed"}, "b": {"market": "cvar_ed", "samples": {"count": 100}}}
    case, study = with_farm(tmp_path, corridor()), {"cases": ["mine"], "designs": markets, "draws": 2, "batches": 2}
    cube = riskclear.run_study(study, {"mine": case})
    wind = settled(case, **markets["b"]).sel(scheme="risk-LMP")
    by_market = [*(wind.energy_payment + wind.regulation_payment).values, wind.farm_payment.item()]
    assert cube.generator_revenue.values[0] == approx(np.array([[40 * 10, 0, 60 * 10], by_market]))
    table = next(block for block in study_section(cube).blocks if getattr(block, "title", "") == "Generators' payments")
    assert (table.columns["At bus"][:2], table.columns["a ($)"][:2]) == (["2", "1"], [600, 400])


def test_a_committed_units_uplift_is_its_own():
    case = Case([bus(1, 110, kind=3)], [gen(1, 100), gen(1, 50, 20)], [], [polynomial(10, 0), polynomial(50, 0)])
    design = compared(case, designs={"a": {"market": "scuc"}})["a"]
    assert design.generator_revenue.values == approx([900, 200])
    assert [*design.generator_uplift.values, design.uplift.item()] == approx([0, 20 * 40, 20 * 40])
