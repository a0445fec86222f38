"""A grid whose payments can be worked out by hand, and a check of several stored figures at once."""

import numpy as np
from pytest import approx

from tests.kit.cases import Case, bus, gen, polynomial


def two_towns(*branches, **extra):
    """Power costs 10 $/MWh at a load of 20 MW, and 30 $/MWh at one of 100 MW."""
    return Case(
        [bus(1, 20, kind=3), bus(2, 100)],
        [gen(1, 200), gen(2, 200)],
        list(branches),
        [polynomial(10, 0), polynomial(30, 0)],
        extra,
    )


def assert_holds(point, within=1e-6, **expected):
    for name, values in expected.items():
        found = np.asarray(point[name])
        assert found == approx(np.array(values), abs=within), f"{name} is {found}, not {values}"
