"""What a release made public keeps working, and what it stored keeps opening. Never rewrite format_1/."""

import re
import shutil

import numpy as np
import pytest
import xarray as xr
import yaml
from pytest import approx

import riskclear
from riskclear.report.document import write_report
from tests.kit.extended import extended
from tests.kit.workdir import Workdir
from tests.release.interface import CUBES, LATER, STORED, config_keys, cube_variables, pinned, python_names

# Defaults that gave wrong results: a window of one hour could not start a unit with a longer minimum up time.
CORRECTED = {"config scuc window 1"}


def test_public_names_and_defaults_are_as_pinned():
    current, promised = {*python_names(), *config_keys()}, pinned("python", "config", "case")
    assert promised - current == CORRECTED, "a released name or default has changed"
    assert not current - promised, "if these are meant to be public, run `python -m tests.release.interface`"


def test_stored_cubes_open_whole():
    assert (len(CUBES), len(LATER)) == (6, 8)
    assert set(cube_variables([*CUBES, *LATER])) == pinned("cube")
    assert {xr.load_dataset(file).attrs["format_version"] for file in (*CUBES, *LATER)} == {1}


def test_the_report_is_made_from_the_cubes_of_later_releases(tmp_path):
    """`report/test_page.py` reads those of the first."""
    write_report(tmp_path / "report.html", LATER)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    sections = re.findall(r'<section id="study-\d+".*?(?=<section id="study-|</main>)', page, re.DOTALL)
    for file, section in zip(LATER, sections, strict=True):
        assert 'class="chart"' in section and not re.search(r"\bnan\b", section), file


def test_the_stored_network_clears_to_the_stored_results():
    network = riskclear.load_case(STORED / "network.nc")
    stored = xr.load_dataset(STORED / "security.nc").sel(case="ring", alpha=0.9)
    assert riskclear.clear(network, "rsced", alpha=0.9, voll=500).objective.item() == approx(stored.objective.item())
    for market, name, settings in (("cvar_ed", "wind", {"samples": {"count": 200}}), ("ccopf", "chance", {})):
        objective = xr.load_dataset(STORED / f"{name}.nc").objective.item()
        assert riskclear.clear(network, market, **settings).objective.item() == approx(objective)
    assert riskclear.solved_network(network, stored).generators_t.p.values[0] == approx(stored.dispatch.values)


@pytest.mark.parametrize("cubes", [[STORED / "chance.nc"], extended(CUBES)], ids=["chance", "all"])
def test_the_stored_config_still_gives_every_stored_variable(cubes, tmp_path):
    """`study/test_case_sweeps.py` asks the same of every market, without the workflow."""
    work = Workdir(shutil.copytree(STORED / "inputs", tmp_path / "work"))
    work.run((work.path / "study.yaml").read_text(), *(f"results/{file.name}" for file in cubes))
    assert set(cube_variables(cubes)) <= set(cube_variables(work.path.glob("results/*.nc")))
    for file in cubes:
        stored, made = xr.load_dataset(file), work.cube(file.stem)
        name = "objective" if "objective" in stored else "expected_cost"
        assert np.allclose(made[name], stored[name], rtol=0, atol=0.01), file.stem
        assert (made.audit == "passed").all()


@pytest.mark.parametrize(
    "file",
    [extended(file) if file.parent.name == "designs" else file for file in LATER],  # a second and longer simulation
    ids=lambda file: f"{file.parent.name}/{file.stem}",
)
def test_the_cubes_of_later_releases_are_still_given(file, tmp_path, monkeypatch):
    monkeypatch.chdir(file.parent)
    config = yaml.safe_load(file.with_name("study.yaml").read_text())
    stored, made = (
        xr.load_dataset(file),
        riskclear.run_study(config["studies"][file.stem], config["cases"], config.get("series")),
    )
    made.to_netcdf(tmp_path / file.name)
    assert set(cube_variables([file])) <= set(cube_variables([tmp_path / file.name]))
    name = next(name for name in ("objective", "total_cost", "expected_cost") if name in stored)
    assert np.allclose(made[name], stored[name], rtol=0, atol=0.01)
    assert (made.audit == "passed").all()


def test_the_stored_network_with_devices_clears_to_the_stored_result():
    network, stored = (
        riskclear.load_case(STORED / "devices" / "network.nc"),
        xr.load_dataset(STORED / "devices" / "joint.nc"),
    )
    point = riskclear.clear(network, "rsced", alpha=0.9, samples={"count": 20})
    assert point.objective.item() == approx(stored.objective.item())
    assert (point.storage.values.tolist(), point.bid.values.tolist()) == (["battery"], ["smelter"])
