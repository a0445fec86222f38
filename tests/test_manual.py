"""The tutorial, the how-to pages and the examples give the figures that they quote."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.kit.manual import follow, unsupported_figures
from tests.kit.workdir import PROJECT

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def page(name):
    return (PROJECT / f"docs/{name}.md").read_text()


@pytest.mark.parametrize("name", ["tutorial", "how-to/compare-designs", "concepts/audit", "concepts/periods"])
def test_a_page_gives_the_output_that_it_shows(name):
    follow(page(name))


def test_own_data_follows_the_merit_order_and_serves_the_what_ifs():
    follow(page("how-to/own-data"))
    # No line binds. Each day, the gas unit starts once and so does the peaker.
    mw = pd.read_csv("load.csv").town.to_numpy()
    peaker = np.maximum(mw - 320, 0)
    gas = np.where(mw > 200, np.clip(mw - 200, 40, 120), 0)
    cost = (12 * (mw - gas - peaker) + 28 * gas + 90 * peaker).sum() + 7 * (600 + 100)
    week = xr.load_dataset("results/week.nc").sel(case="mine")
    assert week.demand.sum("bus").values == pytest.approx(mw)
    assert week.objective.item() == pytest.approx(cost)
    assert week.commitment.sel(generator="2").sum() == (gas > 0).sum()
    follow(page("how-to/what-if"))


@pytest.mark.parametrize("name", ["tutorial", "how-to/own-data", "how-to/compare-designs", "how-to/what-if"])
def test_the_prose_quotes_only_what_the_page_shows(name):
    assert unsupported_figures(page(name)) == []


@pytest.mark.parametrize(
    "wrong",
    ["```python\n1 + 1  # 3\n```", "```python\nprint(2)\n```\n<!-- output -->\n```text\n3\n```"],
    ids=["comment", "output"],
)
def test_a_wrong_figure_is_caught(wrong):
    with pytest.raises(AssertionError, match="3"):
        follow(wrong)
    assert unsupported_figures(f"{wrong}\nThat is 3 MW, for $1,400.") == ["1,400"]
