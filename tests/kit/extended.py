"""Further seeds of a property test, and repeats on larger cases. `make test` leaves them to `make test-all`."""

import pytest


def extended(*values):
    """One set of a test's parameters."""
    return pytest.param(*values, marks=pytest.mark.extended)


def first(count, values):
    """Parameters for a test that takes one value, of which those after the first `count` are extended."""
    return [*values[:count], *map(extended, values[count:])]


def few_then_all(count, values):
    """Parameters for a test that loops over values: the first `count` together, and as an extended test all of them."""
    return [values[:count], extended(values)]


def quick(values, *chosen):
    """Parameters for a test that takes one value, of which all but the `chosen` are extended."""
    assert all(value in values for value in chosen)
    return [value if value in chosen else extended(value) for value in values]
