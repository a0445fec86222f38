"""Points and designs in a reader's words."""

import pytest

from riskclear.cubes.point_names import design_name, design_names, point_name


@pytest.mark.parametrize(
    "settings, name",
    [
        ({"case": "my_grid", "alpha": 0.0}, "my_grid, alpha 0"),
        ({"model": "full", "epsilon": 0.01}, "full margins, epsilon 0.01"),
        ({"scenarios": 1000}, "1,000 scenarios"),
        ({"hours": 1}, "1 hour"),
        ({"violation_penalty": "100000"}, "a violation penalty of $100,000/MWh"),
        ({"violation_penalty": "null"}, "hard outage limits"),
        ({"voll": "null"}, "voll unset"),
        ({"slack_margin": True}, "slack margin on"),
        ({"case.fuel_price_scale.brown_{coal}": 2.0}, "brown_{coal} price × 2"),
        ({"reserves.spin_up.shortage_price": 850}, "spin_up shortage price 850"),
        ({"time": "2020-07-15T01:00"}, "time 2020-07-15 01:00"),
    ],
)
def test_a_point_is_named_in_words(settings, name):
    assert point_name(settings) == name


def test_a_swept_design_keeps_the_name_that_its_user_gave():
    assert design_name("scenario, scenarios 30") == "scenario (30 scenarios)"
    assert design_name("a, b, real_time.alpha 0.9, policy robust") == "a, b (alpha 0.9 in real time, robust planning)"
    assert design_name("cheap, no reserves") == "cheap, no reserves"
    assert design_names(alike := ["a, alpha 0", "a (alpha 0)"]) == alike
