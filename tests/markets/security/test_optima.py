"""Every method against the others, against an independent LP, and against pandapower."""

import numpy as np
import pytest
from pytest import approx

from riskclear.readers.packages import pglib_cases
from tests.kit import reference
from tests.kit.cases import random_case
from tests.kit.extended import extended, first, quick
from tests.kit.running import cleared, settled

DESIGNS = {
    "ed": {"market": "ed"},
    "psced": {"market": "psced"},
    "csced": {"market": "csced", "ramp_limit": 8},
    "hard csced": {"market": "csced", "ramp_limit": 15, "violation_penalty": None},
    "reserves": {"alpha": 0.9, "voll": 300},
    "limited reserves": {"alpha": 0.3, "voll": 900, "reserve_limit": 6},
    "hard reserves": {"alpha": 0.97, "violation_penalty": None},
    "ramping": {"recourse": "ramping", "ramp_limit": 10, "alpha": 0.9, "voll": 300},
    "ramping at the mean": {"recourse": "ramping", "ramp_limit": 10, "voll": 300},
}


def made(seed):
    return random_case(seed, curves=seed % 2 == 1, extras=seed % 3 == 0)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("method", "seeds"),
    [("benders", range(6)), ("cre", range(2)), extended("benders", range(20)), extended("cre", range(8))],
)
def test_the_optimum_is_that_of_an_independent_lp(design, method, seeds):
    solved = 0
    for seed in seeds:
        case, settings = made(seed), DESIGNS[design]
        expected = reference.optimum(case, [] if design == "ed" else reference.single_outages(case), **settings)
        point = settled(case, method=method, **settings)
        assert point.objective.item() == approx(expected, abs=0.002, nan_ok=True), seed
        assert (point.status == "infeasible") == np.isnan(expected)
        solved += point.gap.item() < 1e-8
    assert solved >= len(seeds) / 2


@pytest.mark.parametrize("design", quick(DESIGNS, "psced", "hard csced", "limited reserves", "ramping"))
@pytest.mark.parametrize("seed", first(1, [3, 1, 6]))
def test_the_fast_methods_equal_direct(design, seed):
    direct, *others = (settled(made(seed), method=m, **DESIGNS[design]) for m in ("direct", "benders", "cre"))
    for point in others:
        assert point.status == direct.status
        assert point.objective.item() == approx(direct.objective.item(), abs=0.002, nan_ok=True)


@pytest.mark.parametrize(
    "settings", first(1, [{}, {"recourse": "ramping", "ramp_limit": 10}, {"cost_model": "linear"}])
)
def test_cre_equals_direct_on_the_reports_30_bus_case(settings):
    cre, direct = (settled("case30_ieee__api", method=method, alpha=0.9, **settings) for method in ("cre", "direct"))
    assert cre.objective.item() == approx(direct.objective.item(), abs=0.002)
    assert cre.rounds > 2


def test_the_methods_agree_on_quadratic_costs_with_paid_redispatch():
    settings = {"recourse": "ramping", "ramp_limit": 15, "cost_tolerance": 1, "voll": 400}
    optima = [
        settled("case30_as__api", method=method, **settings).objective.item() for method in ("direct", "benders", "cre")
    ]
    assert optima[1:] == approx([optima[0]] * 2, abs=0.002)


def pandapower_dispatch(name, linear):
    import pandapower
    from pandapower.converter.matpower import from_mpc

    network = from_mpc(str(pglib_cases()[name]))
    if linear:
        network.poly_cost[["cp0_eur", "cp2_eur_per_mw2"]] = 0.0
    pandapower.rundcopp(network)
    return network


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    first(3, ["case5_pjm", "case24_ieee_rts__api", "case89_pegase", "case14_ieee", "case118_ieee", "case300_ieee"]),
)
@pytest.mark.parametrize("cost_model", ["linear", "piecewise"])
def test_ed_equals_pandapowers_dc_opf(name, cost_model):
    peer, point = pandapower_dispatch(name, cost_model == "linear"), settled(name, market="ed", cost_model=cost_model)
    # Piecewise offers lie at most a cent per unit above quadratic costs.
    chords = 0.01 * point.sizes["generator"] * (point.cost_curve_error.item() > 1e-6)
    assert -0.01 <= point.objective.item() - peer.res_cost <= 0.01 + chords
    assert point.price.sel(scheme="S-LMP").values == approx(peer.res_bus.lam_p.values, abs=0.15 if chords else 1e-3)


def test_threads_change_no_number():
    one, two = (cleared("case1354_pegase", threads, alpha=0.9) for threads in (1, 2))
    for name in ("objective", "dispatch", "price", "load_shed"):
        assert np.array_equal(one[name], two[name])
