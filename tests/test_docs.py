import re

import numpy as np
import pytest
import yaml

from docs.references import PAGES, current_text
from riskclear import run_study
from riskclear.study.plan import make_plan
from tests.kit.running import settled
from tests.kit.workdir import PROJECT
from tests.release.interface import pinned


@pytest.mark.parametrize("page", [*PAGES, PROJECT / "README.md"], ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    assert page.read_text() == current_text(page), "run `make docs`"
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_pinned_variable_and_key_is_documented():
    text = "".join(
        (PROJECT / f"docs/reference/{name}.md").read_text() for name in ("cubes", "config", "series", "grids")
    )
    twin = "(_difference)?(_interval|_by_batch|_by_day)?$"
    names = {re.sub(twin, "", line.split()[2]) for line in pinned("cube", "config")}
    # The page gives a generator's rates as twins of a branch's.
    assert {name for name in names if f"`{name}`" not in text.replace("`branch_", "`generator_") + text} == set()


def test_the_tutorial_gives_the_figures_that_it_quotes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (PROJECT / "docs/tutorial.md").read_text()
    (grid,), studies, (table,) = (
        re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("matlab", "yaml", "text")
    )
    (tmp_path / "grid.m").write_text(grid)
    first, comparison = make_plan(yaml.safe_load("".join(studies))).studies.values()
    settings, costs = first.settings[0].model_dump(exclude_defaults=True), []
    for alpha, *prices in (map(float, row.split()) for row in table.splitlines()[2:]):
        point = settled(grid, **settings | {"alpha": alpha})
        assert point.price.sel(scheme="S-LMP").values == pytest.approx(prices)
        costs.append(point.nominal_cost + point.reserve_cost)
    assert f"costs ${costs[-1] - costs[0]:.2f}/h" in page
    assert len(comparison.designs) == 4


def test_own_data_gives_the_figures_that_it_quotes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (PROJECT / "docs/how-to/own-data.md").read_text()
    (grid,), (config,), (load, units), (make_load, read_cube) = (
        re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("matlab", "yaml", "text", "python")
    )
    (tmp_path / "grid.m").write_text(grid)
    (tmp_path / "units.csv").write_text(units)
    exec(make_load, names := {})
    assert (tmp_path / "load.csv").read_text().startswith(load)
    config = yaml.safe_load(config)
    (tmp_path / "results").mkdir()
    for name, study in config["studies"].items():
        run_study(study, config["cases"], config["series"]).to_netcdf(f"results/{name}.nc")
    exec(read_cube, names)
    week, mw = names["week"], np.tile(names["day"], 7)
    assert week.audit == "passed" and week.demand.sum("bus").values == pytest.approx(mw)
    # No line binds, so the merit order gives the dispatch. Each day, the gas unit starts once and so does the peaker.
    peaker = np.maximum(mw - 320, 0)
    gas = np.where(mw > 200, np.clip(mw - 200, 40, 120), 0)
    cost = (12 * (mw - gas - peaker) + 28 * gas + 90 * peaker).sum() + 7 * (600 + 100)
    assert week.objective.item() == pytest.approx(cost) and f"${cost:,.0f}" in page
    assert week.commitment.sel(generator="2").sum() == (gas > 0).sum() and f"{(gas > 0).sum()} hours" in page


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (PROJECT / "docs/reference/python.md").read_text(), re.DOTALL)[1], names)
    assert names["point"].audit == "passed"
    assert (tmp_path / "solved.nc").exists()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_pricing_examples_give_the_figures_in_their_comments():
    blocks = re.findall(r"```python\n(.*?)```", (PROJECT / "docs/concepts/pricing.md").read_text(), re.DOTALL)
    assert len(blocks) == 2
    for block in blocks:
        exec(block, names := {})
        quoted = re.findall(r"^(.*)  # (\[.*\])$", block, re.MULTILINE)
        assert quoted and all(eval(code, names) == pytest.approx(eval(figures)) for code, figures in quoted)
