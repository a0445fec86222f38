"""Reserve products: what is held, at which price, and who is paid."""

import re

import numpy as np
import pytest
import yaml
from pytest import approx

from riskclear.errors import InputError
from riskclear.report.money import receipts
from riskclear.study.plan import make_plan
from tests.kit.cases import Case, branch, bus, gen, polynomial
from tests.kit.extended import extended
from tests.kit.reserves import MARKETS, scarce_case, scarce_products, with_battery
from tests.kit.running import cleared, compared, settled, tables_of
from tests.kit.workdir import PROJECT

ONE_HOUR = {"ed": {"market": "ed"}, "scuc": {"market": "scuc", "hours": 1}}


def two_units(load=120, ramps=None):
    """A cheap unit in area 1, and a dear one beside the load in area 2. Ramps are MW in ten minutes."""
    buses = [bus(1, kind=3), bus(2, load)]
    buses[1][6] = 2
    tables = tables_of(Case(buses, [gen(1, 100), gen(2, 50)], [branch(1, 2)], [polynomial(10, 0), polynomial(40, 0)]))
    if ramps:
        tables["generators"].columns["ramp_10"] = np.array(ramps, float)
    return tables


def passed(case, **settings):
    point = settled(case, **settings)
    assert point.audit.item() == "passed"
    return point


@pytest.mark.parametrize("market", ["ed over hours", extended("psced"), "csced", "lookahead", "scuc"])
def test_the_fast_method_equals_direct(market):
    case = scarce_case(3) if market in ("psced", "csced") else with_battery(scarce_case(3))
    settings = MARKETS[market] | {"reserves": scarce_products(3, scale=3)}
    if market == "lookahead":  # linopy builds the model anew for each scenario that might be of support
        settings |= {"intervals": 1, "policy": "robust"}
    fast, direct = passed(case, **settings), passed(case, **settings, method="direct")
    assert fast.objective.item() == approx(direct.objective.item(), abs=1e-5)
    assert (fast.reserve_price > 0).any() and fast.reserve_shortage_cost.sum() > 0
    assert fast.reserve_price.values == approx(direct.reserve_price.values, abs=1e-5)


@pytest.mark.parametrize("market, seed", [("ed", 1), extended("ed", 2), extended("ed", 5), ("psced", 2), ("csced", 3)])
def test_prices_lie_between_finite_differences(market, seed):
    products, step = scarce_products(seed), 1e-3
    # A share of load, and the end of a demand curve, would move with the differences.
    del products["share"]
    products["slow"] = {"requirement": products["slow"]["requirement"], "minutes": 30, "shortage_price": 25}

    def cost(more_demand=0.0, **more_required):
        own = {
            name: products[name] | {"requirement": products[name]["requirement"] + mw}
            for name, mw in more_required.items()
        }
        return cleared(scarce_case(seed, more_demand), **MARKETS[market], reserves=products | own)["objective"]

    def assert_between(price, cost_at):
        assert (
            (point.objective - cost_at(-step)) / step - 1e-3 <= price <= (cost_at(step) - point.objective) / step + 1e-3
        )

    point = passed(scarce_case(seed), **MARKETS[market], reserves=products).sel(scheme="S-LMP")
    price = point.reserve_price.to_series()
    for name, own_price in {"fast": price.fast - price.spin, "slow": price.slow, "down": price.down}.items():
        assert_between(own_price, lambda mw, name=name: cost(**{name: mw}))
    for at_bus, own_price in list(zip(np.eye(point.sizes["bus"]), point.price.values, strict=True))[:3]:
        assert_between(own_price, lambda mw, at_bus=at_bus: cost(mw * at_bus))


@pytest.mark.parametrize("market", ["lookahead", "scuc"])
def test_prices_over_time_lie_between_finite_differences(market):
    """In the first interval, beside a battery. No start is at stake, and a window sees the whole run."""
    step, profile = 1e-3, np.array([0.9, 1.1, 1.0])
    own = {"lookahead": {"policy": "deterministic", "intervals": 1, "horizon": 3, "step": "1h"}, "scuc": {"hours": 3}}

    def clear(run, more_demand=0.0, more_required=0.0):
        case = with_battery(two_units(120, ramps=[15, 2]))
        case.snapshots = np.arange(3)
        case["loads"].vary("p_set", np.array([0]), (120 * profile + [more_demand, 0, 0])[:, None])
        case["buses"].vary("spin_mw", np.array([0]), np.array([[50 + more_required], [45], [30]]))
        products = {
            "spin": {"requirement": {"series": "spin_mw"}, "minutes": 10, "shortage_price": 850},
            "regulation": {"requirement": 20, "direction": "down", "minutes": 5, "zones": [1, 2]},
        }
        return run(case, market=market, time="0", reserves=products, **own[market])

    def cost(**change):
        return clear(cleared, **change)["window_cost" if market == "lookahead" else "objective"].item()

    point, base = clear(passed).isel(time=0, scheme=0, bus=1, product=0), cost()
    assert point.reserve_price > 0
    for price, change in ((point.price, "more_demand"), (point.reserve_price, "more_required")):
        below, above = (base - cost(**{change: -step})) / step, (cost(**{change: step}) - base) / step
        assert below - 1e-3 <= price <= above + 1e-3


@pytest.mark.parametrize("market", ["ed over hours", "csced", "lookahead", "scuc"])
def test_payments_add_up(market):
    point = passed(with_battery(scarce_case(1)), **MARKETS[market], reserves=scarce_products(1))
    spinning = (point.reserve_up * point.reserve_up_price).sum("generator") if market == "scuc" else 0
    paid = point.reserve_payment.sum("generator") - spinning + point.storage_reserve_payment.sum("storage")
    assert paid.values == approx(point.product_payment.sum("product").values)
    assert point.storage_reserve_payment.sum() > 0
    # What loads are charged and what the largest units forgo pay for the awards, and for what `spin` lacks.
    forgone = (point.largest_unit_price * point.dispatch).sum(["product", "generator"])
    lacking = (point.scheme_reserve_price * point.reserve_shortage).sel(product="spin")
    first = {"scheme": 0}
    assert (point.reserve_charge.sum("bus") + forgone)[first].values == approx((paid + lacking)[first].values)
    if market == "csced":
        assert sum(receipts(point)[0].values()).values == approx([0, 0], abs=1e-6)
    if market == "ed over hours":
        assert point.product_cost.values == approx(point.product_payment.sum("time").values)
        paid_to_storage = (point.storage_payment + point.storage_reserve_payment).sum("time")
        assert point.storage_revenue.values == approx(paid_to_storage.values)
        assert point.zone_reserve_charge.sum().item() == approx(point.reserve_charge.sum().item())


@pytest.mark.parametrize("market", ONE_HOUR)
def test_the_largest_unit_is_held_back_and_pays_for_what_it_causes(market):
    spin = {"requirement": "largest_unit", "shortage_price": 850}
    point = passed(two_units(90), **ONE_HOUR[market], reserves={"spin": spin}).isel(scheme=0).squeeze()
    # 60 MW are spare, so no unit may give more. A MW more load moves two to the dear unit, and one off the cheap.
    assert point.dispatch.values == approx([60, 30]) and point.product_requirement.item() == approx(60)
    assert point.price.values == approx([70, 70]) and point.reserve_price.item() == approx(30)
    assert point.generator_price.values == approx([40, 70]) and point.largest_unit_price.values == approx([30, 0])
    assert point.merchandising_surplus.item() == approx(0, abs=1e-6) and not point.reserve_charge.any()
    assert point.lost_opportunity_cost.values == approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("requirement, price, cost", [(25, 0, 0), (35, 500, 2500), (60, 500, 5000 + 2000)])
def test_a_demand_curve_prices_the_megawatts_that_are_lacking(requirement, price, cost):
    spin = {"requirement": requirement, "demand_curve": [[0, 900], [20, 500], [40, 100]]}
    point = passed(two_units(), market="ed", reserves={"spin": spin})
    assert point.reserve_price.item() == approx(price) and point.reserve_shortage_cost.item() == approx(cost)
    assert point.reserve_award.sum().item() == approx(min(requirement, 30))
    assert ("is short" in point.attrs["notes"]) == (requirement > 30)


def test_zones_hold_their_own_reserve_and_are_charged_for_it():
    own = {"requirement": {"share_of_load": 0.25}, "zones": 2, "direction": "down"}
    point = passed(two_units(), market="ed", reserves={"own": own}).isel(scheme=0)
    assert point.dispatch.values == approx([90, 30]) and point.reserve_award.values == approx(np.array([[0, 30]]))
    assert point.reserve_charge.values == approx([0, 30 * 30])


def test_a_faster_product_counts_towards_a_slower_within_one_ramp():
    fast, slow = {"requirement": 10, "minutes": 5, "shortage_price": 100}, {"requirement": 45, "minutes": 10}
    case, settings = two_units(60, ramps=[10, 20]), {"market": "ed", "reserve_shortage_price": 70}
    apart = passed(case, **settings, reserves={"fast": fast, "slow": slow})
    assert apart.reserve_award.sum("generator").values == approx([10, 30])
    nested = passed(case, **settings, reserves={"fast": fast | {"counts_towards": "slow"}, "slow": slow})
    assert nested.reserve_award.sum("product").values == approx([10, 20])
    assert nested.reserve_price.values == approx([70, 70]) and nested.reserve_shortage.values == approx([0, 15])


def test_a_unit_without_a_ramp_rate_is_named():
    point = passed(two_units(60, ramps=[0, 5]), market="ed", reserves={"spin": {"requirement": 45, "minutes": 10}})
    assert point.reserve_award.values == approx(np.array([[40, 5]]))
    assert "units that state no ramp rate: 1." in point.attrs["notes"]


@pytest.mark.parametrize("terms, held", [({}, 30 * 0.8), ({"duration_hours": 0.25}, 25), ({"storage": False}, 0)])
def test_storage_holds_what_its_power_and_its_energy_allow(terms, held):
    point = passed(with_battery(two_units(150)), market="ed", reserves={"spin": {"requirement": 99, **terms}})
    assert point.storage_reserve_award.item() == approx(held)
    assert point.storage_reserve_payment.values.ravel() == approx([1000 * held] * 2)


def test_one_product_equals_spinning_reserve_where_that_can_be_met():
    settings = MARKETS["scuc"] | {"spinning_reserve": 0}
    product = passed(scarce_case(1), **settings, reserves={"spin": {"requirement": 150, "shortage_price": 1e5}})
    spinning = passed(scarce_case(1), **settings | {"spinning_reserve": 150})
    assert product.objective.item() == approx(spinning.objective.item())
    assert product.objective > passed(scarce_case(1), **settings).objective
    assert "product" not in spinning.dims


def test_the_hedge_of_scuc_keeps_the_products():
    settings = MARKETS["scuc"] | {"reserves": scarce_products(1), "rho": 2, "samples": {"load_sigma": 0.1}}
    point = passed(scarce_case(1), **settings)
    assert point.rounds > 0 and point.status == "optimal" and point.reserve_shortage_cost.sum() > 0


def test_a_design_of_a_comparison_holds_and_pays_for_its_products():
    designs = {"plain": {"market": "ed"}, "rule": {"market": "ed", "reserves": {"spin": {"requirement": 50}}}}
    replays = compared(two_units(), designs=designs, draws=20)
    assert replays["rule"].reserve.item() == approx(30) and replays["plain"].reserve.item() == 0
    assert replays["rule"].reserve_payment.item() == approx(30_000) and replays[
        "rule"
    ].reserve_shortage.item() == approx(20)


def test_rts_gmlc_has_its_own_seven():
    case = tables_of("rts_gmlc")
    point = passed(case, market="ed", time="2020-01-01 00:00", hours=2, reserves="case")
    # The first rows of the published series.
    published = {"Spin_Up_R1": [29.551, 29.572], "Spin_Up_R2": [33.08, 32.488], "Spin_Up_R3": [37.489, 35.772]}
    published |= {"Flex_Up": [73, 60], "Flex_Down": [61, 46], "Reg_Up": [55, 50], "Reg_Down": [54, 48]}
    assert point["product"].values.tolist() == list(published)
    assert approx(np.array(list(published.values()))) == point.product_requirement.values.T
    assert point.reserve_award.sum("generator").values == approx(point.product_requirement.values)
    holders = point.reserve_award.max("time") > 0
    assert not any(re.search("NUCLEAR|HYDRO|RTPV", name) for name in point.generator.values[holders.any("product")])
    assert {name[0] for name in point.generator.values[holders.sel(product="Spin_Up_R2")]} == {"2"}
    passed(case, market="lookahead", policy="deterministic", intervals=2, frozen=True, reserves="case")


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"market": "rsced"}, "rsced does not buy reserve products"),
        ({"market": "cvar_ed"}, "cvar_ed does not buy reserve products"),
        ({"method": "cre"}, "`method: cre` does not buy"),
        ({"reserves": "case"}, "made.m has no reserve products of its own"),
        ({"reserves": True}, "should be `case`, or products by name"),
        ({"a": {"requirement": "largest"}}, "reserves.a.requirement: should be a number of MW, `largest_unit`"),
        ({"a": {"requirement": {"share_of_load": 3}}}, "reserves.a.requirement.share_of_load: should be less"),
        ({"a": {"requirement": 1, "minute": 5}}, "reserves.a.minute: unknown key. Did you mean 'minutes'"),
        ({"a": {"requirement": 1, "direction": "Up"}}, "reserves.a.direction: unknown value 'Up'"),
        ({"a": {"requirement": 1, "zones": [3]}}, "reserves.a.zones: made.m has no zone '3'"),
        ({"a": {"requirement": 1, "carriers": "gas"}}, "has the carrier 'gas'"),
        ({"a": {"requirement": {"series": "mw"}}}, "have no series `mw`"),
        ({"a": {"requirement": 1, "demand_curve": [[0, 5], [9, 6]]}}, "the price must not"),
        ({"a": {"requirement": 1, "demand_curve": [[0, 5]], "shortage_price": 5}}, "give it or `shortage_price`"),
        ({"a": {"requirement": "largest_unit", "demand_curve": [[0, 5], [9, 4]]}}, "only known with the schedule"),
        ({"a": {"requirement": 1, "counts_towards": "a"}}, "'a' counts towards itself"),
        ({"a": {"requirement": 1, "counts_towards": "b"}, "b": {"requirement": 1, "minutes": 5}}, "which is faster"),
        ({"a": {"requirement": 1, "counts_towards": "b"}, "b": {"requirement": 1, "zones": [1]}}, "but not 'b'"),
    ],
)
def test_what_cannot_be_bought_is_refused(settings, message):
    settings = {"reserves": settings} if "a" in settings else settings
    with pytest.raises(InputError, match=re.escape(message)):
        cleared(two_units(), **{"market": "ed", "reserves": {"spin": {"requirement": 1}}, **settings})


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_manual_gives_the_figures_that_it_quotes():
    page, names = (PROJECT / "docs/concepts/reserves.md").read_text(), {}
    make_plan(yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]))
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    rows = [[float(cell) for cell in row.strip("|").split("|")] for row in re.findall(r"^\| \d.*", page, re.MULTILINE)]
    for point, row in zip(names["points"], rows, strict=True):
        figures = ("product_requirement", "dispatch", "reserve_shortage", "reserve_price", "price")
        assert np.concatenate([point.isel(scheme=0)[name] for name in figures]) == approx(row)
        assert point.audit.item() == "passed"


@pytest.mark.parametrize("market", ["psced", "lookahead", "scuc"])
def test_a_pricing_run_prices_the_products(market):
    settings = MARKETS[market] | {"reserves": scarce_products(2), "violation_penalty": 1e5, "pricing_penalty": 200}
    settings |= {
        "psced": {},
        "lookahead": {"samples": {"load_sigma": 0.5}},
        "scuc": {"contingencies": True, "voll": None},
    }[market]
    case = with_battery(scarce_case(2))
    case["lines"].columns["s_nom"] *= 0.25 if market == "psced" else 0.4
    point = passed(case, **settings, **({"overload_penalty": 1e5} if market == "psced" else {}))
    assert point.has_pricing_run.any() and point.product_payment.sum() > 0


def test_convex_hull_prices_price_the_products():
    settings = MARKETS["scuc"] | {"reserves": scarce_products(1), "convex_hull": True}
    point = passed(with_battery(scarce_case(1)), **settings)
    lmp, hull = (point.sel(scheme=scheme) for scheme in ("LMP", "CHP"))
    assert hull.scheme_reserve_price.values != approx(lmp.scheme_reserve_price.values)
    assert hull.lost_opportunity_cost.sum() < lmp.lost_opportunity_cost.sum()
