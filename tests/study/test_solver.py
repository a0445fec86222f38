"""The `solver` setting takes effect, or says that it did not."""

import json
from importlib.util import find_spec

import pytest
from pytest import approx

from riskclear.errors import InputError
from riskclear.study.layout import solver_to_record
from riskclear.study.sweep import expand
from tests.kit.running import cleared, settled

DAY = {"intervals": 2, "ramp_rate": 100, "policy": "deterministic"}
MARKETS = [
    ("case5_pjm", {"market": "ed"}, "highs"),
    ("three_bus", {"market": "rsced", "method": "cre"}, "highs"),
    ("five_bus_wind", {"market": "cvar_ed", "samples": {"count": 100}}, "highs"),
    ("case5_pjm", {"market": "lookahead", **DAY}, "highs"),
    ("case5_pjm", {"market": "ccopf"}, "ipopt+clarabel"),
]


@pytest.mark.parametrize(("case", "settings", "used"), MARKETS)
def test_a_solver_beside_a_method_that_has_its_own(case, settings, used):
    expand(settings | {"solver": "gurobi"}, {}, 1)
    point = cleared(case, solver="gurobi", **settings)
    assert point["solver_used"] == json.loads(point.attrs["settings"])["solver"] == used
    assert "`solver: gurobi` was not used" in point.attrs["notes"]
    assert "was not used" not in cleared(case, **settings).attrs["notes"]
    with pytest.raises(InputError, match=r"unknown solver 'gurobbi'\. Did you mean 'gurobi'"):
        cleared(case, solver="gurobbi", **settings)


@pytest.mark.skipif(bool(find_spec("mindoptpy")), reason="it is installed")
@pytest.mark.parametrize("settings", [{"market": "ed", "method": "direct"}, {"market": "scuc"}])
def test_a_solver_that_is_to_run_must_be_installed(settings):
    with pytest.raises(InputError, match="'mindopt' is not installed"):
        cleared("case5_pjm", solver="mindopt", **settings)


@pytest.mark.parametrize(("methods", "recorded"), [(["benders", "cre"], "highs"), (["benders", "direct"], "scip")])
def test_a_cube_records_a_solver_only_if_some_point_runs_it(methods, recorded):
    sweep = expand({"market": "ed", "solver": "scip"}, {"method": methods}, 1)
    assert solver_to_record(sweep.points.values()) == recorded


@pytest.mark.skipif(not find_spec("pyscipopt"), reason="needs pyscipopt")
@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("case5_pjm", {"market": "ed"}),
        ("two_bus", {"market": "ed"}),
        ("case30_ieee", {"market": "ed"}),
        ("case5_pjm", {"market": "psced"}),
        ("case5_pjm", {"market": "rsced", "alpha": 0.9}),
        ("five_bus_wind", {"market": "cvar_ed", "samples": {"count": 100}}),
        ("case5_pjm", {"market": "lookahead", **DAY}),
    ],
)
def test_scip_gives_the_prices_of_highs(case, settings):
    scip, highs = (settled(case, method="direct", solver=solver, **settings) for solver in ("scip", "highs"))
    assert scip.solver_used == "scip" and scip.objective == approx(highs.objective.item())
    assert scip.price.values == approx(highs.price.values, abs=1e-4)
