"""Who gains in a simulation, against sums worked by hand."""

import numpy as np
from pytest import approx

from riskclear.report.simulation.answer import answer
from riskclear.report.simulation.parties import gains_table
from tests.kit.simulating import PLAIN, design, one_bus, simulated


def test_the_gains_of_a_design_that_holds_a_cheap_unit_back(tmp_path):
    # Only the cheap unit may hold reserve, so the dear one gives 10 MW and sets the price at $50.
    reserves = {"reserves": {"spin": {"requirement": 30, "carriers": "coal"}}}
    designs = {"plain": PLAIN, "cautious": design(reserves, **reserves)}
    case, units = one_bus((0, 100, 10), (0, 100, 50)), {"units": "name,fuel\n1,coal\n2,gas\n"}
    cube = simulated(tmp_path, case, np.full(24, 80), designs=designs, tables=units)
    gains = dict(zip(*gains_table(cube).columns.values(), strict=True))
    by_hour = {
        "Consumers": -80 * 40,
        "Generators: coal": 100 * 40,
        "Generators: gas": 0,
        "The operator": -30 * 40,
        "All together": -10 * 40,
    }
    assert gains == approx({party: 24 * gain for party, gain in by_hour.items()})
    assert any("No design sheds any load" in note for note in answer(cube).notes)
