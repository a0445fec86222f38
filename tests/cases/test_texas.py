import numpy as np
import pytest
from pytest import approx

from riskclear import InputError
from riskclear.markets import parse_settings
from riskclear.readers.packages import texas_files
from riskclear.system.period import moment, rolling_day
from tests.kit.running import tables_of


@pytest.fixture(scope="module")
def texas():
    return tables_of("texas")


def test_it_has_the_papers_counts_and_the_files_loads(texas):
    grid, fuel = moment(texas, "2016-01-01T00:00"), texas["generators"].text("carrier")
    assert (len(grid.buses), len(grid.branches), len(grid.generators)) == (2000, 3206, 432)
    assert [(fuel == name).sum() for name in ("wind", "solar")] == [87, 22]
    rows = [line.split() for line in texas_files()[1].read_text().splitlines() if "CT_REP" in line]
    assert grid.buses.demand.sum() == approx(sum(float(row[-1].rstrip(";")) for row in rows if row[0] == "1"))


def test_ramp_rates_that_it_lacks_are_assumed_by_fuel_and_noted(texas):
    day, table = rolling_day(texas, parse_settings({"market": "lookahead", "intervals": 1})).start, texas["generators"]
    ramps, rows = day.generators.ramps, table.rows(day.generators.names)
    shares, fuel = ramps.rates[0] / table.numbers("p_nom")[rows], table.text("carrier")[rows]
    for name, share in (("nuclear", 0.075), ("coal", 0.15), ("ng", 0.3), ("wind", np.inf)):
        assert shares[fuel == name] == approx(share)
    assert "Ramp rates are modelled" in day.notes[-1]


def test_farm_scale_scales_the_farms_alone(texas):
    own, scaled = (moment(case).generators for case in (texas, tables_of({"builtin": "texas", "farm_scale": 3})))
    assert own.is_farm.any()
    assert scaled.maximum == approx(own.maximum * np.where(own.is_farm, 3, 1))
    with pytest.raises(InputError, match="no farms"):
        tables_of({"pglib": "case5_pjm", "farm_scale": 3})
