"""One run of varied studies, and what it leaves: cubes, a solved network and the report."""

import json

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import riskclear
from riskclear.cases.importers.pypsa import read_network
from riskclear.files import checksum
from tests.kit.browser import drawn, opened
from tests.kit.cases import random_case, three_bus
from tests.kit.running import settled
from tests.kit.workdir import Workdir

ODD = "</script><img src=x onerror=alert(1)> é {x} $(y)"
TABLE_IV = {"voll": 30, "drastic_rating": 1.8, "reserve_limit": 20, "contingencies": {"probability": 0.1}}
CONFIG = {
    "cases": {ODD: {"file": "my grid.m"}, "random": {"file": "random.m"}},
    "studies": {
        "risk": {
            "market": "rsced",
            "cases": [ODD, "random"],
            "sweep": {"alpha": [0.9, 0]},
            "frontier": True,
            **TABLE_IV,
        },
        "limits": {
            "market": "psced",
            "cases": ["case3_lmbd"],
            "sweep": {"violation_penalty": [1e5, None], "contingencies.probability": [0.1]},
        },
        "plain one": {"market": "ed", "cases": ["random"]},
        "rolling": {
            "market": "lookahead",
            "cases": [ODD],
            "samples": {"load_sigma": 0.02},
            "intervals": 3,
            "load_profile": [1, 1.1, 30],
            "certificate": "a_priori",
            "discard": 4,
            "sweep": {"horizon": [1, 2]},
        },
        "wind": {
            "market": "cvar_ed",
            "cases": ["five_bus_wind"],
            "samples": {"count": 50, "source": "gaussian", "wind_sigma": 0.1},
            "iterations": 1000,
            "sweep": {"method": ["primal_dual"], "beta": [0.5, 0.9]},
        },
    },
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    work = Workdir(tmp_path_factory.mktemp("a folder"))
    three_bus().write(work.path / "my grid.m")
    random_case(6, extras=True).write(work.path / "random.m")
    work.run(CONFIG, "all", "results/risk/random/alpha=0.9/network.nc")
    return work


def test_only_the_users_studies_run(run):
    assert {file.stem for file in run.path.glob("results/*.nc")} == set(CONFIG["studies"])


def test_each_point_of_a_cube_is_that_points_own_result(run):
    cube = run.cube("risk")
    assert cube.price.dims == ("case", "alpha", "scheme", "bus")
    assert (cube.case.values.tolist(), cube.alpha.values.tolist()) == ([ODD, "random"], [0.9, 0])
    for name, case in ((ODD, three_bus()), ("random", random_case(6, extras=True))):
        for alpha in (0, 0.9):
            alone = settled(case, alpha=alpha, **TABLE_IV).drop_vars("solve_seconds")
            lists = {dim: slice(size) for dim, size in alone.sizes.items() if dim not in alone.coords}
            point = cube.sel(case=name, alpha=alpha, drop=True).isel(lists).sel(alone.coords)
            xr.testing.assert_allclose(point[list(alone)], alone)
    assert cube.price.sel(case=ODD, bus="4").isnull().all()
    assert cube.dc_flow.sel(case=ODD).isnull().all()
    assert cube.frontier_alpha.dims == ("case", "step")


def test_cubes_describe_themselves(run):
    for name in CONFIG["studies"]:
        assert all(
            variable.attrs["units"] and variable.attrs["long_name"] for variable in run.cube(name).variables.values()
        )
    attrs = run.cube("risk").attrs
    assert attrs["format_version"] == 1
    assert json.loads(attrs["settings"])["emergency_rating"] == 1.2
    assert json.loads(attrs["input_checksums"])["my grid.m"] == checksum(run.path / "my grid.m")
    assert "highspy" in json.loads(attrs["package_versions"])


def test_null_and_nested_settings_can_be_swept(run):
    status = run.cube("limits").status.sel({"contingencies.probability": 0.1, "case": "case3_lmbd"})
    assert status.to_series().to_dict() == {"100000": "relaxed", "null": "infeasible"}


def test_a_point_exports_as_a_solved_network(run):
    point = run.cube("risk").sel(case="random", alpha=0.9)
    by_rule = read_network(run.path / "results/risk/random/alpha=0.9/network.nc")
    from_cube = riskclear.solved_network(read_network(run.path / "resources/networks/random.nc"), point)
    for network in (by_rule, from_cube):
        assert network.get_switchable_as_dense("Bus", "v_mag_pu_set").shape[0] == 1
        dispatch = network.generators_t.p.iloc[0].reindex(point.generator.values, fill_value=0)
        assert dispatch.values == approx(np.nan_to_num(point.dispatch.values))
        assert network.buses_t.marginal_price.values[0] == approx(point.price.sel(scheme="S-LMP").values)
    with pytest.raises(riskclear.InputError, match="several values of alpha"):
        riskclear.solved_network(by_rule, run.cube("risk").sel(case="random"))


@pytest.fixture(scope="module")
def page(run):
    with opened(run.path / "results" / "report.html") as page:
        yield page


def test_the_report_draws_the_cubes_numbers(run, page):
    section, cube = page.locator("#study-1"), run.cube("risk").sortby("alpha")
    assert section.locator("select").first.locator("option").all_inner_texts() == [ODD, "random"]
    for case in (ODD, "random"):
        section.locator("select").first.select_option(label=case)
        assert drawn(section, "Cost")[0]["y"] == approx(cube.nominal_cost.sel(case=case).values)
        assert drawn(section, "Its surplus less uplift")[1]["y"] == approx(
            cube.total_revenue.sel(case=case, scheme="S-LMP").values
        )
        assert drawn(section, "Cost at every alpha")[0]["x"][:-1] == approx(
            cube.frontier_alpha.sel(case=case).dropna("step").values
        )
        section.locator("select:visible").nth(1).select_option(label="alpha 0")
        prices = cube.price.sel(case=case, alpha=0, scheme="S-LMP").dropna("bus")
        assert drawn(section, "Prices by bus")[1]["y"] == approx(prices.values, abs=1e-3)
    assert page.locator("img").count() == 0


def test_the_report_flags_relaxed_and_infeasible_points(page):
    text = page.locator("#study-2").inner_text()
    assert "Relaxed with a violation penalty of $100,000/MWh" in text
    assert "Infeasible with hard outage limits" in text
    assert "Prices by bus (penalty-driven)" in text
    assert "Violated limits" in text
    assert "stays solvent" not in text


def test_the_report_draws_a_wind_study_with_its_caveats(run, page):
    section, cube = page.locator("#study-5"), run.cube("wind").squeeze(["case", "method"])
    assert drawn(section, "Cost")[0]["y"] == approx(cube.nominal_cost.values)
    assert drawn(section, "How often limits are broken")[1]["y"] == approx([50, 10])
    text = section.inner_text()
    assert "The methods side by side" in text
    assert "up to 100 are needed" in text
    assert "Prices by bus (approximate" in text


def test_the_report_draws_a_rolling_day_and_flags_its_relaxed_windows(run, page):
    section, cube = page.locator("#study-4"), run.cube("rolling").squeeze("case").sel(horizon=2)
    assert cube.window_status.values.tolist() == ["optimal", "relaxed", "relaxed"]
    assert drawn(section, "Cost through the day")[1]["y"] == approx(cube.nominal_cost.values)
    section.locator("select:visible").first.select_option(label="a horizon of 2 intervals")
    assert drawn(section, "How often the plan fails")[1]["y"] == [approx(100 * cube.risk_bound.values[0]), None, None]
    assert drawn(section, "Risk as scenarios are discarded")[0]["x"] == [0, 1, 2, 3, 4]
    assert "in their plan: 00:15, 00:30" in section.inner_text()
