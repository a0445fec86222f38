from fractions import Fraction
from math import comb

import pytest
from pytest import approx
from scipy.stats import beta as beta_distribution

from riskclear import InputError, a_posteriori_risk, a_priori_risk, scenarios_needed


@pytest.mark.parametrize(
    ("scenarios", "dimension", "discarded", "expected"),
    [
        (2000, 1, 0, 0.006884),
        (2000, 2, 0, 0.008312),
        (10_000, 2, 0, 0.001668),
        (2000, 1088, 0, 0.596200),
        (870, 864, 0, 0.999424),
        (10_000, 1, 10, 0.003439),
        (10_000, 1, 100, 0.015572),
    ],
)
def test_bounds_before_solving(scenarios, dimension, discarded, expected):
    assert a_priori_risk(scenarios, dimension, discarded=discarded) == approx(expected, abs=5e-7)


def test_bounds_after_solving():
    assert a_posteriori_risk(2000, 18) == approx(0.026156, abs=5e-7)
    assert a_posteriori_risk(870, 3) == approx(0.028228, abs=5e-7)
    assert a_posteriori_risk(1_000_000, 50) == approx(0.00010041, abs=5e-9)


@pytest.mark.parametrize("beta", [1e-9, 0.3, 0.99])
@pytest.mark.parametrize(("scenarios", "support"), [(1, 0), (12, 0), (12, 1), (40, 7), (12, 9)])
def test_the_polynomial_changes_sign_at_the_bound_in_exact_arithmetic(scenarios, support, beta):
    def polynomial(risk):
        t = 1 - Fraction(risk)
        total = sum(comb(i, support) * t ** (i - support) for i in range(support, scenarios + 1))
        return Fraction(beta) / (scenarios + 1) * total - comb(scenarios, support) * t ** (scenarios - support)

    risk = a_posteriori_risk(scenarios, support, beta)
    assert polynomial(risk - 1e-11) < 0 < polynomial(risk + 1e-11)


@pytest.mark.parametrize("dimension", [1, 50, 20_000])
def test_a_million_scenarios_against_the_beta_distribution(dimension):
    expected = beta_distribution.isf(1e-6, dimension, 1_000_000 - dimension + 1)
    assert a_priori_risk(1_000_000, dimension) == approx(expected, rel=1e-8)


@pytest.mark.parametrize(("epsilon", "dimension"), [(0.01, 1), (0.05, 864), (1e-4, 3), (0.9999999, 1)])
def test_sample_sizes_are_the_fewest_that_do(epsilon, dimension):
    count = scenarios_needed(epsilon, dimension)
    assert a_priori_risk(count, dimension) <= epsilon
    assert count == 1 or a_priori_risk(count - 1, dimension) > epsilon
    assert count <= scenarios_needed(epsilon, dimension, explicit=True)


def test_too_few_scenarios_bound_nothing_and_nonsense_is_refused():
    assert a_priori_risk(5, 6) == a_posteriori_risk(5, 5) == 1
    for call in (lambda: a_priori_risk(0, 1), lambda: a_posteriori_risk(3, 4), lambda: scenarios_needed(2, 1)):
        with pytest.raises(InputError):
            call()
