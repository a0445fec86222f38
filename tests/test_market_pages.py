"""Each market's worked example is run as its page has it, and must give the table below it, to the digits printed."""

import re

import numpy as np
import pytest

from tests.kit.workdir import PROJECT


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(market, columns):
        """`columns` gives a point's figures, in the order of the table's columns after the first."""
        page = (PROJECT / f"docs/markets/{market}.md").read_text(encoding="utf-8")
        section = page.partition("## A worked example")[2].partition("\n## ")[0]
        exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], names := {})
        rows = re.findall(r"^\|.*", section, re.MULTILINE)[2:]
        for point, row in zip(names["points"], rows, strict=True):
            assert (point.status, point.audit) == ("optimal", "passed")
            found = np.concatenate([np.ravel(column) for column in columns(point)])
            printed = row.replace(",", "").replace(" ", "").strip("|").split("|")[1:]
            for value, cell in zip(found, printed, strict=True):
                # A whole number is exact, to the cent.
                decimals = len(cell.partition(".")[2]) or 2
                assert value == pytest.approx(float(cell), abs=0.5 * 10**-decimals), row
        return names["points"]

    return run


def test_security(example):
    def columns(point):
        shed, price = point.load_shed.values.max(initial=0), point.price.sel(scheme="S-LMP", bus="town")
        return point.dispatch, point.reserve_cost, shed, point.objective, price

    cautious = example("security", columns)[-1].sel(scheme=["N-LMP", "S-LMP"])
    # The section on prices goes on with this point.
    assert cautious.price.values == pytest.approx(np.array([[10, 10], [10, 50]]))
    assert cautious.merchandising_surplus.values == pytest.approx([-750, 2650])
    assert cautious.lost_opportunity_cost.sel(generator="gas").values == pytest.approx([200, 0])


def test_wind(example):
    def columns(point):
        share = point.participation.sel(generator="coal")
        return point.dispatch, share, point.objective, point.price, point.regulation_price

    example("wind", columns)


def test_commitment(example):
    def columns(point):
        totals = "day_ahead_cost", "real_time_price", "consumer_cost", "objective", "saving", "uplift"
        return point.dispatch.sel(generator="peaker"), *(point[name] for name in totals)

    assert example("commitment", columns)[-1].price.item() == pytest.approx(20)


def test_lookahead(example):
    def columns(point):
        now, planned = point.dispatch.sel(generator=["hydro", "gas"]), point.planned_dispatch.sel(generator="gas")
        return now, planned, point.nominal_cost, point.price.sel(scheme="ex-post"), point.violation_rate

    hedged = example("lookahead", columns)[-1]
    assert hedged.risk_bound.item() == pytest.approx(1 - 0.01 ** (1 / 100)) == pytest.approx(0.045, abs=5e-4)
    assert hedged.confidence.item() == pytest.approx(0.99)
    assert hedged.lost_opportunity_cost.sel(generator="gas").values == pytest.approx(300)


def test_chance(example):
    def columns(point):
        share, price = point.participation.sel(generator="coal"), point.price.sel(bus="town")
        return point.dispatch, share, point.objective, price, point.balancing_price

    example("chance", columns)
