"""`cvar_ed`: its methods against one another and an independent LP, its prices, and its validation."""

import itertools
import logging
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from riskclear import InputError
from riskclear.cases.importers.pypsa import from_pypsa
from riskclear.markets.wind import group_search, search
from riskclear.markets.wind.primal_dual import proposition_3
from riskclear.solvers.interior import factors
from riskclear.stages.in_memory import finish_point
from tests.kit import reference
from tests.kit.cases import Case, branch, bus, dc_line, gen, polynomial, random_case
from tests.kit.extended import few_then_all, first
from tests.kit.running import cleared, settled, tables_of
from tests.kit.storage import seeded, seeded_network
from tests.kit.ticking import TICK, Ticking

RISKS = [
    {"beta": 0.8, "gamma": 0.9},
    {"alpha": 0.7, "beta": 0.93, "gamma": 0.5},
    {"alpha": 0.3, "beta": 0.6, "gamma": 0},
]


class Windy:
    """A case with farms and skewed, correlated errors, as files."""

    def __init__(self, folder, case, seed=0, farms=3, count=60, buses=None, errors=None, size=20):
        rng, self.folder, self.case = np.random.default_rng(seed), folder, case
        self.buses = rng.integers(len(case.bus), size=farms) + 1 if buses is None else buses
        farms = len(self.buses)
        skewed = rng.exponential(size=(count, farms)) @ rng.uniform(-1, 1, (farms, farms)) * size / farms
        self.errors, names = skewed if errors is None else errors, [f"w{index}" for index in range(farms)]
        (folder / "farms.csv").write_text(
            "name,bus,forecast_mw\n" + "".join(f"{n},{b},8\n" for n, b in zip(names, self.buses, strict=True))
        )
        self.save = lambda name, rows: np.savetxt(
            folder / name, rows, delimiter=",", header=",".join(names), comments=""
        )
        self.save("errors.csv", self.errors)

    def tables(self, change=0):
        case = self.case.with_more_demand(change + np.zeros(len(self.case.bus)))
        return tables_of({"file": case.write(self.folder / "grid.m"), "wind": self.folder / "farms.csv"})

    def settled(self, change=0, **settings):
        return settled(
            self.tables(change), **{"market": "cvar_ed", "samples": self.folder / "errors.csv"} | settings
        ).squeeze("scheme")


def made(tmp_path, seed, **options):
    return Windy(tmp_path, random_case(seed, curves=seed % 2, extras=seed % 3 == 0), seed, **options)


def binding(tmp_path, risks, wanted, **options):
    """Cases whose errors are large enough to cost something, and small enough to be covered."""
    found, settings = 0, {"market": "cvar_ed", "samples": tmp_path / "errors.csv", **risks}
    for seed, size in itertools.product(range(1, 60), (60, 35)):
        windy = made(tmp_path, seed, size=size, **options)
        tables = windy.tables()
        costs = [cleared(tables, error_scale=scale, **settings)["objective"] for scale in (0, 1, 1.1)]
        if costs[0] + 1 < costs[1] <= costs[2]:
            yield windy
            if (found := found + 1) == wanted:
                return
    raise AssertionError("too few cases bind")


def independent_optimum(windy, alpha=0, beta=0.9, gamma=0.9):
    """Every sample with its own power flow in bus angles, for cases without DC lines."""
    case, lp, errors = windy.case, reference.Program(), windy.errors - windy.errors.mean(axis=0)
    nominal, costs = [lp.variable() for _ in case.gen], [lp.variable(cost=1) for _ in case.gen]
    gains = [[lp.variable() for _ in windy.buses] for _ in case.gen]
    flows, outputs, deviations, slopes = [[] for _ in case.branch], [[] for _ in case.gen], [], []
    for unit, row, output, cost in zip(case.gen, case.gencost, nominal, costs, strict=True):
        lines = reference.cost_lines(row, unit[9])
        for slope, intercept in lines:
            lp.at_most([(output, slope), (cost, -1)], -intercept)
        slopes.append(
            np.diff([max(s * at + b for s, b in lines) for at in (unit[9], unit[8])])[0] / (unit[8] - unit[9])
        )
    for error in errors:
        angle, balance = (
            [lp.variable(*[0 if index == 0 else None] * 2) for index in range(len(case.bus))],
            [[] for _ in case.bus],
        )
        moves = [list(zip(gain, -error, strict=True)) for gain in gains]
        deviations.append(
            [(column, weight * slope) for move, slope in zip(moves, slopes, strict=True) for column, weight in move]
        )
        for unit, output, move, history in zip(case.gen, nominal, moves, outputs, strict=True):
            history.append([(output, 1), *move])
            balance[unit[0] - 1] += history[-1]
        for (start, end, _, x, _, _, _, _, tap, shift, *_), history in zip(case.branch, flows, strict=True):
            flow, b = lp.variable(), 100 / (x * (tap or 1))
            lp.equal([(flow, 1), (angle[start - 1], -b), (angle[end - 1], b)], -b * np.radians(shift))
            balance[start - 1].append((flow, -1))
            balance[end - 1].append((flow, 1))
            history.append([(flow, 1)])
        for row, terms in zip(case.bus, balance, strict=True):
            lp.equal(terms, row[2] + row[4] - (8 + error)[windy.buses == row[0]].sum())

    def cvar(samples, level):
        threshold, excess = lp.variable(), [lp.variable(0) for _ in samples]
        for terms, above in zip(samples, excess, strict=True):
            lp.at_most([*terms, (threshold, -1), (above, -1)], 0)
        return [(threshold, 1), *((above, 1 / ((1 - level) * len(samples))) for above in excess)]

    limits = [(h, -row[5], row[5], beta) for h, row in zip(flows, case.branch, strict=True) if row[5]]
    for history, low, high, level in limits + [(h, u[9], u[8], gamma) for h, u in zip(outputs, case.gen, strict=True)]:
        lp.at_most(cvar(history, level), high)
        lp.at_most(cvar([reference.negated(terms) for terms in history], level), -low)
    for column, weight in cvar(deviations, alpha):
        lp.costs[column] = weight
    return lp.optimum()


@pytest.mark.parametrize("risks", RISKS)
@pytest.mark.parametrize("seeds", few_then_all(2, (1, 2, 4, 5, 7, 8, 10, 11)))
def test_cutting_plane_equals_an_independent_lp(tmp_path, risks, seeds):
    for seed, size in itertools.product(seeds, (25, 60)):
        windy = made(tmp_path, seed, count=37, size=size)
        expected = independent_optimum(windy, **risks)
        assert windy.settled(**risks).objective.item() == approx(expected, abs=0.002, nan_ok=True), seed


@pytest.mark.parametrize("risks", RISKS[:2])
@pytest.mark.parametrize("cases", first(1, [1, 4]))
def test_cutting_plane_equals_direct(tmp_path, risks, cases):
    for windy in binding(tmp_path, risks, cases):
        fast, direct = (windy.settled(method=method, **risks) for method in ("cutting_plane", "direct"))
        assert fast.objective.item() == approx(direct.objective.item(), abs=0.002)


@pytest.fixture
def groups(monkeypatch):
    """Small cases take the search that is meant for many farms."""
    monkeypatch.setattr(search, "FEW_FARMS", 0)
    monkeypatch.setattr(search, "FEW_FACTORS", 0)


@pytest.fixture(params=["cuts", "groups"])
def either_search(request, monkeypatch):
    if request.param == "groups":
        request.getfixturevalue("groups")
    else:
        monkeypatch.setattr(search, "FEW_FARMS", np.inf)


@pytest.mark.parametrize("risks", [*RISKS, {"beta": 0, "gamma": 0.99}])
@pytest.mark.parametrize("seeds", few_then_all(2, (1, 2, 4, 5, 7, 8, 10, 11)))
def test_grouped_samples_equal_an_independent_lp(tmp_path, groups, risks, seeds):
    for seed, size in zip(seeds, itertools.cycle((60, 35))):
        windy = made(tmp_path, seed, farms=5, count=37, size=size)
        point = windy.settled(**risks)
        assert point.objective.item() == approx(independent_optimum(windy, **risks), abs=1e-4, nan_ok=True), seed
        assert point.status == "infeasible" or (point.price_quality, point.audit) == ("exact", "passed")


@pytest.mark.parametrize("risks", RISKS[:2])
@pytest.mark.parametrize("cases", first(1, [1, 3]))
def test_grouped_samples_give_the_prices_of_cuts(tmp_path, risks, cases, monkeypatch):
    monkeypatch.setattr(search, "FEW_FARMS", np.inf)
    for windy in binding(tmp_path, risks, cases, farms=6, count=300):
        by_cuts = windy.settled(**risks)
        with monkeypatch.context() as many:
            many.setattr(search, "FEW_FARMS", 0)
            many.setattr(search, "FEW_FACTORS", 0)
            many.setattr(factors, "_MOST_DENSE_ROWS", 0)
            by_groups = windy.settled(**risks)
            assert windy.settled(error_scale=50, **risks).status == "infeasible"
        assert (by_groups.price_quality, by_groups.audit) == ("exact", "passed")
        for name in ("objective", "price", "regulation_price"):
            assert by_groups[name].values == approx(by_cuts[name].values, abs=1e-5), name


LINKED = {"market": "cvar_ed", "hours": 4, "alpha": 0.5, "error_scale": 3, "samples": {"count": 40}}


@pytest.mark.parametrize("seed", first(1, [1, 0]))
def test_grouped_samples_equal_direct_where_storage_and_ramps_link_the_intervals(groups, seed):
    fast, direct = (settled(seeded(seed), method=method, **LINKED) for method in ("cutting_plane", "direct"))
    assert (fast.price_quality, fast.audit) == ("exact", "passed")
    assert fast.objective.item() == approx(direct.objective.item(), abs=1e-4)


def test_errors_in_an_island_where_no_unit_can_move_are_infeasible(tmp_path, either_search):
    case = Case([bus(1, 40, kind=3), bus(2, 40)], [gen(1, 100), gen(2, 32, 32)], [], [polynomial(10, 0)] * 2)
    assert Windy(tmp_path, case, buses=np.array([1, 2])).settled().status == "infeasible"


def test_breaking_a_limit_is_made_dearer_until_it_does_not_pay(tmp_path, groups, monkeypatch):
    monkeypatch.setattr(group_search, "RELIEF_PRICE", 0.01)
    point = tight_pair(tmp_path).settled()
    assert (point.objective.item(), point.regulation_price.item()) == approx((1060, 60))


def test_a_search_that_stalls_says_that_its_result_is_approximate(tmp_path, groups, monkeypatch):
    windy = next(binding(tmp_path, RISKS[0], 1, farms=6, count=100))
    best = windy.settled(**RISKS[0])
    monkeypatch.setattr(group_search, "_EXACT_GAP", 0)
    point = windy.settled(**RISKS[0])
    assert (point.audit, point.price_quality) == ("passed", "approximate")
    assert point.objective.item() == approx(best.objective.item(), abs=0.002)


def stopped_ever_later(monkeypatch, settle, share):
    """The optimum, and what is left of it by time limits up to a `share` of the whole run."""
    time = Ticking(monkeypatch, overtime_ticks=100)
    best = settle(time_limit=1e6 * TICK)
    points = [settle(time_limit=ticks * TICK) for ticks in np.linspace(1, share * time.ticks, 3)]
    for point in points:
        assert (point.status, point.audit, point.price_quality) == ("time_limit", "passed", "approximate")
        assert point.violation.max() <= 1e-6
    return best, points


def test_wherever_the_time_limit_falls_there_is_a_schedule_and_a_bound(tmp_path, monkeypatch, either_search):
    windy = next(binding(tmp_path, RISKS[0], 1, farms=6, count=100))
    best, points = stopped_ever_later(monkeypatch, partial(windy.settled, **RISKS[0]), 0.6)
    for point in points:
        assert point.objective - point.distance_from_optimum - 0.002 <= best.objective <= point.objective + 0.002
    assert points[-1].gap < points[0].gap < 1


@pytest.mark.parametrize("has_storage", [True, False])
def test_so_there_is_where_the_intervals_are_linked(monkeypatch, either_search, has_storage):
    tables = seeded(1)
    if not has_storage:
        network = seeded_network(1)
        network.remove("StorageUnit", network.storage_units.index)
        network.remove("Store", network.stores.index)
        network.generators["ramp_limit_up"] = 0.2
        network.add("Generator", "farm", bus="a", p_nom=40, p_max_pu=0.5, is_farm=True, sigma_mw=3.0)
        tables = from_pypsa(network)
    best, points = stopped_ever_later(monkeypatch, partial(settled, tables, **LINKED), 0.35)
    for point in points:
        bound = point.objective - point.distance_from_optimum.sum()
        # The objective leaves out what the energy that stays in storage is worth.
        assert has_storage or bound - 0.002 <= best.objective <= point.objective + 0.002
        assert np.isfinite(bound)


def test_a_stopped_direct_has_a_schedule_too(tmp_path):
    point = tight_pair(tmp_path).settled(method="direct", time_limit=1e-6)
    assert (point.status, point.audit, point.price_quality) == ("time_limit", "passed", "approximate")
    assert point.objective - point.distance_from_optimum <= 1060 <= point.objective + 1e-6


@pytest.mark.parametrize("risks", RISKS[:2])
@pytest.mark.parametrize("cases", first(1, [1, 3]))
def test_prices_lie_between_the_one_sided_differences(tmp_path, risks, cases):
    for windy in binding(tmp_path, risks, cases):
        point, step = windy.settled(**risks), 0.05
        for change, price in zip(step * np.eye(point.sizes["bus"]), point.price.values, strict=True):
            less, more = (windy.settled(sign * change, **risks).objective.item() for sign in (-1, 1))
            assert (
                (point.objective.item() - less) / step - 1e-2 <= price <= (more - point.objective.item()) / step + 1e-2
            )


def tight_pair(tmp_path):
    """The cheap unit must leave room to cover the wind's shortfall, as the dear one cannot fall below zero."""
    case = Case(
        [bus(1, kind=3), bus(2, 108)],
        [gen(1, 100), gen(2, 100)],
        [branch(1, 2)],
        [polynomial(10, 0), polynomial(30, 0)],
    )
    return Windy(tmp_path, case, buses=np.array([2]), errors=np.array([[-6.0], [6.0]] * 50) + 2)


@pytest.mark.parametrize("method", ["cutting_plane", "direct"])
def test_a_regulation_price_worked_by_hand(tmp_path, method):
    # Each unit offsets half of the 6 MW. So 3 MW move to the dear unit, at 20 $/MWh more.
    point = tight_pair(tmp_path).settled(method=method)
    assert point.dispatch.values == approx([97, 3])
    assert point.participation.values.ravel() == approx([0.5, 0.5])
    assert (point.removed_mean.item(), point.regulation_price.item()) == approx((2, 60))
    assert point.price.values == approx([20, 20])
    assert point.regulation_payment.values == approx([30, 30])
    assert point.farm_payment.item() == approx(20 * 8 - 60)
    assert point.lost_opportunity_cost.values == approx([30, 30])
    assert point.merchandising_surplus.item() == approx(0, abs=1e-6)


def test_proposition_5(tmp_path):
    surpluses = []
    for seed in range(30):
        point = Windy(tmp_path, random_case(seed, shifters=False), seed).settled()
        if point.status == "optimal":
            assert point.merchandising_surplus.item() == approx(point.risk_adjusted_rent.item(), abs=1e-3)
            assert not point.surplus_is_guaranteed or point.merchandising_surplus > -1e-3
            surpluses.append(point.merchandising_surplus.item())
    assert sum(surplus > 1 for surplus in surpluses) > 5


def test_the_surplus_is_negative_where_the_condition_fails(tmp_path):
    # Rare surges need more room on the line than its rating, so the schedule must push power the other way.
    extra = {"dcline": [dc_line(1, 2, 0, 60)], "dclinecost": [polynomial(-5, 0)]}
    case = Case([bus(1, kind=3), bus(2, 50)], [gen(1, 200)], [branch(1, 2, rating=10)], [polynomial(30, 0)], extra)
    surges = np.array([[13.5]] * 10 + [[-1.5]] * 90)
    point = Windy(tmp_path, case, buses=np.array([2]), errors=surges).settled(beta=0.9, gamma=0.9)
    assert point.flow_margin.max() > 10
    assert point.surplus_is_guaranteed == 0
    assert point.congestion_rent.item() == approx(5 * (10 - 13.5))
    assert point.merchandising_surplus < 0


def test_only_the_regulation_price_depends_on_the_reference_bus():
    usual, moved = (
        settled("five_bus_wind", market="cvar_ed", error_scale=0.75, reference_bus=name) for name in (None, 2)
    )
    assert moved.price.values == approx(usual.price.values)
    assert moved.merchandising_surplus.values == approx(usual.merchandising_surplus.values)
    assert abs(moved.regulation_price - usual.regulation_price).min() > 1


def test_the_reports_trends():
    tables = tables_of("five_bus_wind")

    def point(**settings):
        return settled(tables, market="cvar_ed", gamma=0.6, **settings).squeeze("scheme")

    assert point(error_scale=0).price.values == approx(settled(tables, market="ed").price.values[0])
    costs = [point(beta=beta).objective.item() for beta in (0, 0.6, 0.9)]
    assert costs[0] < costs[1] < costs[2]


def test_farms_in_two_islands_are_offset_in_their_own(tmp_path):
    case = Case(
        [bus(1, 40, kind=3), bus(2, 40)], [gen(1, 100), gen(2, 100)], [], [polynomial(10, 0), polynomial(30, 0)]
    )
    for method in ("cutting_plane", "direct", "primal_dual"):
        budget = {"iterations": 1000} if method == "primal_dual" else {}
        point = Windy(tmp_path, case, buses=np.array([2, 1])).settled(method=method, error_scale=0.3, **budget)
        assert point.participation.values == approx(np.array([[0, 1], [1, 0]]), abs=1e-7)
        assert point.price.values == approx([10, 30])


@pytest.mark.parametrize("risks", RISKS[:2])
def test_primal_dual_approaches_the_optimum_as_its_budget_grows(tmp_path, risks):
    windy = next(binding(tmp_path, risks, 1))
    exact = windy.settled(**risks)
    points = [windy.settled(method="primal_dual", iterations=steps, **risks) for steps in (10**3, 10**5, 10**7)]
    errors = [(abs(point.distance_from_optimum) + 30 * point.violation).item() for point in points]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < errors[0] / 10, "the error falls as the root of the budget, once the start is forgotten"
    assert points[2].distance_from_optimum.item() == approx((points[2].objective - exact.objective).item(), abs=1e-3)
    assert abs(points[2].price - exact.price).max() < abs(points[0].price - exact.price).max() / 3
    assert (points[2].status, points[2].price_quality) == ("time_limit", "approximate")


def test_primal_dual_finds_the_regulation_price(tmp_path):
    assert tight_pair(tmp_path).settled(method="primal_dual", beta=0.5, gamma=0.5).regulation_price.item() == approx(
        60, rel=0.05
    )


def test_proposition_3s_step_minimises_its_bound_and_sets_the_budget(tmp_path):
    size, steps = proposition_3(30, 500, 80, 0.1)
    best = minimize_scalar(
        lambda step: (30 + 500 * step**2) / (4 * step * (1 - 80 * step**2)),
        bounds=(1e-6, 80**-0.5),
        options={"xatol": 1e-9},
    )
    assert (size, steps) == approx((best.x, (best.fun / 0.1) ** 2), rel=1e-5)
    windy, loose = tight_pair(tmp_path), {"method": "primal_dual", "beta": 0.5, "gamma": 0.5}
    coarse, fine = (windy.settled(accuracy=accuracy, **loose) for accuracy in (10, 5))
    assert fine.rounds.item() == approx(4 * coarse.rounds.item(), rel=1e-3)
    with pytest.raises(InputError, match="the proof of convergence asks for"):
        windy.settled(accuracy=1e-6, **loose)


def test_only_primal_dual_imports_numba():
    code = "import sys; from riskclear.markets.wind import clearing, group_search; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_validation_counts_what_held_out_errors_do(tmp_path):
    windy = tight_pair(tmp_path)
    windy.save("later.csv", np.array([[-10.0], [-8], [0], [6]]) + 2)
    point = windy.settled(gamma=0.5, samples={"file": tmp_path / "errors.csv", "held_out_file": tmp_path / "later.csv"})
    cheap = point.sel(generator="1", side="upper")
    assert (point.validation_set, point.validation_count, point.generator_promised_rate) == ("held_out", 4, 0.5)
    assert (cheap.generator_violation_rate.item(), cheap.generator_mean_violation.item()) == approx((0.5, 1.5))
    assert (cheap.generator_worst_violation.item(), cheap.generator_realised_cvar.item()) == approx((2, 1.5))
    assert point.realised_highest_cost.item() == approx(970 + 90 + 10 * 20)
    assert windy.settled().validation_set == "training"


def test_on_fresh_draws_the_promise_is_kept():
    point = settled("five_bus_wind", market="cvar_ed", error_scale=0.75, samples={"count": 20_000, "held_out": 0})
    assert point.validation_set == "fresh"
    assert 0.01 < point.branch_violation_rate.max() <= 0.1
    assert abs(point.branch_realised_cvar.max()) < 1


def test_a_validation_count_beside_held_out_history_says_that_it_has_no_effect():
    point = settled("five_bus_wind", market="cvar_ed", samples={"count": 100, "validation_count": 50})
    assert f"no effect: validation takes all {int(point.validation_count):,} held-out" in point.attrs["notes"]


def test_too_few_samples_are_warned_of(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        point = made(tmp_path, 2).settled(beta=0.99)
    assert point.samples_needed == 1000
    assert "needs 1,000, and there are 60" in caplog.text
    assert "needs 1,000" in point.attrs["notes"]


@pytest.mark.parametrize(
    ("name", "check"), [("participation", "balance"), ("flow_margin", "limits"), ("regulation_price", "payments")]
)
def test_the_audit_notices_a_changed_policy(tmp_path, name, check):
    tables = made(tmp_path, 2).tables()
    record = cleared(tables, market="cvar_ed", samples=tmp_path / "errors.csv")
    record.values[name].flat[0] += 0.02
    assert f" {check} is off" in finish_point(tables, record)["audit"].item()


def test_a_case_without_farms_is_refused():
    with pytest.raises(InputError, match="Give the case `wind`"):
        settled("case5_pjm", market="cvar_ed")
