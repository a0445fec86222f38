"""A simulation's details: who gains, against sums worked by hand, and its worst hours."""

import numpy as np
import xarray as xr
from pytest import approx

from riskclear.report.blocks import Choice
from riskclear.report.simulation.answer import answer
from riskclear.report.simulation.parties import gains_tables
from riskclear.report.study_section import study_section
from tests.kit.simulating import PLAIN, design, one_bus, simulated
from tests.release.interface import STORED


def test_the_gains_of_a_design_that_holds_a_cheap_unit_back(tmp_path):
    # Only the cheap unit may hold reserve, so the dear one gives 10 MW and sets the price at $50.
    reserves = {"reserves": {"spin": {"requirement": 30, "carriers": "coal"}}}
    designs = {"plain": PLAIN, "cautious": design(reserves, **reserves)}
    case, units = one_bus((0, 100, 10), (0, 100, 50)), {"units": "name,fuel\n1,coal\n2,gas\n"}
    cube = simulated(tmp_path, case, np.full(24, 80), designs=designs, tables=units)
    gains, by_carrier = (dict(zip(*table.columns.values(), strict=True)) for table in gains_tables(cube))
    by_hour = {
        "Consumers": -80 * 40,
        "Generators": 100 * 40,
        "The operator": -30 * 40,
        "All together": -10 * 40,
    }
    assert gains == approx({party: 24 * gain for party, gain in by_hour.items()})
    assert by_carrier == approx({"coal": 24 * 100 * 40})
    assert any("No design sheds any load" in note for note in answer(cube).notes)
    assert any("$10.00 and $10.00 under" in note and "$50.00 and $50.00 under" in note for note in answer(cube).notes)


def test_a_spike_is_named_and_does_not_flatten_the_other_hours():
    cube = xr.load_dataset(STORED / "designs" / "simulation.nc")
    cube.real_time_mean_price[...] = cube.day_ahead_mean_price[...] = 20
    cube.real_time_mean_price[0, 0, 5] = 9100
    cube["status_by_day"] = cube.status_by_day.copy(data=[[["relaxed", "relaxed"], ["optimal", "optimal"]]])
    cube.unserved_energy_by_day[0, 0] = [3, 0]
    section = study_section(cube)
    first = next(block for block in section.blocks if isinstance(block, Choice)).options["today"]
    chart = next(block for block in first if getattr(block, "title", "").startswith("Hourly prices"))
    assert chart.figure["layout"]["yaxis"]["range"] == [0, 40] and "up to $9,100/MWh" in chart.caption
    assert "“today” on 2 days. Load is shed on 1 of them." in next(iter(section.answers.values())).warnings[0]
