"""What stands at the top for each study, and the tables of prices and payments, from the stored cubes."""

import re
from functools import cache

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from riskclear.report import lookahead
from riskclear.report.blocks import Choice, Table
from riskclear.report.series import Series
from riskclear.report.study_section import study_section
from riskclear.report.terms import Glossary
from riskclear.report.wording import brief, percent
from tests.release.interface import CUBES, LATER

FILES = {file.stem: file for file in [*CUBES, *LATER]}
MARKETS = ["security", "wind", "lookahead", "commitment", "chance", "convex_hull", "joint", "security_period"]


@cache
def stored(name):
    return xr.load_dataset(FILES[name])


def changed(cube, **texts):
    """With the last point's status, audit or quality of prices changed."""
    cube = cube.copy()
    for variable, text in texts.items():
        values = cube[variable].values.astype(object)
        values.flat[-1] = text
        cube[variable] = cube[variable].copy(data=values)
    return cube


def answer(cube):
    section = study_section(cube)
    return list(section.answers.values())[section.selected]


def tables(blocks, option=-1):
    found = {}
    for block in blocks:
        if isinstance(block, Choice):
            found |= tables(list(block.options.values())[option], option)
        elif isinstance(block, Table):
            found[block.title.partition(" (")[0]] = block.columns
    return found


def column(table, start):
    return next(cells for heading, cells in table.items() if heading.startswith(start))


@pytest.mark.parametrize("name", MARKETS)
def test_every_market_lists_its_prices_and_payments_that_add_up(name):
    cube = stored(name)
    shown, point = tables(study_section(cube).blocks), cube.isel(dict.fromkeys(cube.status.dims, -1) | {"scheme": -1})
    price = point.price.mean("time") if "time" in point.dims else point.price
    assert list(shown["Bus prices"].values())[1] == approx(price.values, abs=1e-4)
    parties = shown["Payments by party"]
    received = zip(parties["Party"], list(parties.values())[-1], strict=True)
    to_generators = sum(amount for party, amount in received if party.startswith("Generators"))
    assert sum(column(shown["Generators' payments"], "Paid in all")) == approx(to_generators, abs=0.02)


def test_a_simulation_lists_its_prices_and_payments():
    cube = stored("simulation")
    shown, first = tables(study_section(cube).blocks, 0), cube.isel(dict.fromkeys(cube.status.dims, 0))
    assert shown["Bus prices"]["Mean in real time ($/MWh)"] == approx(
        first.real_time_price.mean("time").values, abs=1e-4
    )
    paid = (first.generator_revenue + first.make_whole_payment).sum().item()
    assert sum(shown["Generators' payments"]["Paid in all ($)"]) == approx(paid, abs=0.01)


@pytest.mark.parametrize("name", ["security", "wind", "lookahead", "commitment", "chance"])
@pytest.mark.parametrize(
    "change, flag, warning",
    [
        ({"status": "relaxed"}, "penalty-driven", "A penalty drives"),
        ({"status": "time_limit"}, "stopped early", "Stopped by"),
        ({"status": "unproven"}, "unproven", "Not proven optimal"),
        ({"price_quality": "approximate"}, "approximate", "The prices are approximate"),
        ({"audit": "failed: balance"}, "audit failed", "Do not rely on"),
    ],
)
def test_a_doubt_stands_beside_the_figures(name, change, flag, warning, monkeypatch):
    monkeypatch.setattr("riskclear.report.study_section.money_blocks", lambda _: [])  # which only takes time here
    cube = changed(stored(name), **change)
    told = answer(cube.isel({dim: [-1] for dim in cube.status.dims}))
    (row,) = told.rows
    assert flag in [*row.flags, *row.figures[-1].flags]
    assert any(text.startswith(warning) for text in told.warnings)


def test_sound_results_have_no_flag_and_doubtful_ones_are_not_compared_while_there_are_others():
    cube = stored("security")
    assert not answer(cube).rows[0].flags and not answer(cube).warnings
    three = stored("security").isel(alpha=[0, 1, 1]).assign_coords(alpha=("alpha", [0, 0.5, 0.9], cube.alpha.attrs))
    three["status"] = three.status.copy(data=np.array([["optimal", "optimal", "relaxed"]]))
    told = answer(three)
    assert (told.rows[0].title, told.rows[0].flags) == ("With alpha 0.5, against alpha 0", [])
    assert told.warnings[0].startswith("Relaxed with alpha 0.9")


def test_look_aheads_of_different_lengths_are_compared_per_hour():
    cube = stored("lookahead").isel(case=[0, 0]).assign_coords(case=["a", "b"]).rename(case="intervals")
    cube = cube.assign_coords(intervals=("intervals", [1, 2], {"units": "1"})).copy(deep=True)
    cube.window_status[0, 1], cube.nominal_cost[...] = "", 1200
    told = lookahead.answer(Series("ring", "ring", cube, "intervals"))
    assert "the cost stays at $1,200/h" in told.sentence and "per hour" in told.notes[0]


def test_a_doubt_in_a_case_that_is_not_in_view_is_told_for_the_study():
    cube = stored("security").isel(case=[0, 0]).assign_coords(case=["a", "b"]).assign_attrs(notes='{"a": [], "b": []}')
    cube["status"] = cube.status.copy(data=np.array([["optimal", "optimal"], ["relaxed", "optimal"]]))
    section = study_section(cube)
    assert section.warnings == ["In the whole study, 1 of 4 results is relaxed: b, alpha 0."]
    assert section.answer_names == ["a", "b (has warnings)"]


def test_a_simulated_designs_doubts_stand_with_its_own_figures():
    two = stored("simulation").isel(design=[0, 0]).assign_coords(design=["sound", "doubtful"])
    told = answer(changed(two, audit="failed: payments", status_by_day="time_limit"))
    assert told.rows[-1].flags[:2] == ["audit failed", "stopped early on 1 day"]
    assert "audit failed" not in told.rows[0].flags and told.warnings[0].startswith("Do not rely on")


def test_designs_that_are_all_within_the_noise_get_one_sentence():
    three = stored("simulation").isel(design=[0, 0, 0]).assign_coords(design=["a", "b", "c, real_time.alpha 0.9"])
    three = three.copy(deep=True)
    three.total_cost_difference[..., 1:] = [10, -20]
    three.total_cost_difference_interval[..., 1:, :] = [-30, 30]
    assert re.fullmatch(
        r"Over \d+ days?, no design is clearly cheaper or dearer than “a”. “b” costs \$10.00 \(.*\) more and "
        r"“c \(alpha 0.9 in real time\)” costs \$20.00 \(.*\) less, but that is within the noise.",
        answer(three).sentence,
    )
    three.total_cost_difference_interval[..., 2, :] = [-30, -10]
    assert answer(three).sentence.endswith("less.")


def test_each_term_is_linked_once_and_a_users_name_never():
    glossary = Glossary()
    text = glossary.explained("Uplift under the S-LMP, “alpha <b>” and the LMP; uplift & alpha_2")
    assert re.findall(r'href="#term-([\w-]+)"', text) == ["uplift", "s-lmp", "lmp"]
    assert "“alpha &lt;b&gt;”" in text and "&amp;" in text
    assert [term.name for term in glossary.used()] == ["LMP", "S-LMP", "Uplift"]


def test_headline_numbers_keep_their_telling_digits():
    assert [brief(value) for value in (-5.2, 12345.6, 6008668, 412345678)] == ["−$5.20", "$12,346", "$6.01M", "$412.3M"]
    assert [percent(share) for share in (0, 0.00028, 0.0096, 0.06)] == ["0.0%", "0.028%", "0.96%", "6.0%"]
