import numpy as np
import pytest
from pytest import approx

from riskclear import InputError
from riskclear.cases.intervals import Day
from riskclear.config.day import DaySettings
from riskclear.devices.ramps import Ramps
from riskclear.network.from_tables import dc_grid
from riskclear.readers.packages import texas_files
from tests.kit.running import tables_of


@pytest.fixture(scope="module")
def texas():
    return tables_of("texas")


def test_it_has_the_papers_counts_and_the_files_loads(texas):
    grid, fuel = dc_grid(texas, "2016-01-01T00:00"), texas["generators"].text("carrier")
    assert (len(grid.buses), len(grid.branches), len(grid.generators)) == (2000, 3206, 432)
    assert [(fuel == name).sum() for name in ("wind", "solar")] == [87, 22]
    rows = [line.split() for line in texas_files()[1].read_text().splitlines() if "CT_REP" in line]
    assert grid.buses.demand.sum() == approx(sum(float(row[-1].rstrip(";")) for row in rows if row[0] == "1"))


def test_ramp_rates_that_it_lacks_are_assumed_by_fuel_and_noted(texas):
    day, table = Day(texas, None, DaySettings(intervals=1)), texas["generators"]
    ramps, rows = Ramps.of(day), table.rows(day.grid(0).generators.names)
    shares, fuel = ramps.rates[0] / table.numbers("p_nom")[rows], table.text("carrier")[rows]
    for name, share in (("nuclear", 0.075), ("coal", 0.15), ("ng", 0.3), ("wind", np.inf)):
        assert shares[fuel == name] == approx(share)
    assert "modelled" in ramps.notes[0]


def test_farm_scale_scales_the_farms_alone(texas):
    own, scaled = (dc_grid(case).generators for case in (texas, tables_of({"builtin": "texas", "farm_scale": 3})))
    assert own.is_farm.any()
    assert scaled.maximum == approx(own.maximum * np.where(own.is_farm, 3, 1))
    with pytest.raises(InputError, match="no farms"):
        tables_of({"pglib": "case5_pjm", "farm_scale": 3})
