"""The scenario approach's bounds on risk. Equations are those of Modarresi et al., evaluated in logarithms."""

import math
from bisect import bisect_left
from functools import lru_cache
from numbers import Integral

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, gammaln, logsumexp

from riskclear.arrays import Floats
from riskclear.errors import InputError

_ALMOST_ONE = 1 - 1e-15


@lru_cache
def a_priori_risk(scenarios: int, dimension: int, beta: float = 1e-6, *, discarded: int = 0) -> float:
    """The risk that a convex program of this dimension exceeds with probability at most `beta`: (8), and (10).

    The solution must violate each of the `discarded` scenarios.
    """
    _require_counts(scenarios=(scenarios, 1), dimension=(dimension, 1), discarded=(discarded, 0))
    _require_probabilities(beta=beta)
    if discarded + dimension > scenarios or _log_failure(_ALMOST_ONE, scenarios, dimension, discarded) > math.log(beta):
        return 1.0
    return float(
        brentq(
            lambda risk: _log_failure(risk, scenarios, dimension, discarded) - math.log(beta),
            1e-300,
            _ALMOST_ONE,
            xtol=1e-18,
        )
    )


@lru_cache
def a_posteriori_risk(scenarios: int, support: int, beta: float = 1e-6) -> float:
    """The wait-and-judge bound (11) for a solution with this many support scenarios, at confidence 1 - `beta`."""
    _require_counts(scenarios=(scenarios, 1), support=(support, 0))
    _require_probabilities(beta=beta)
    if support > scenarios:
        raise InputError(f"support: {support} is more than the {scenarios} scenarios.")

    def log_ratio(risk: float) -> float:
        # Times risk^(support + 1), the polynomial's sum is a negative binomial distribution function.
        total = np.log(betainc(support + 1, scenarios - support + 1, risk)) - (support + 1) * np.log(risk)
        last = _log_choose(scenarios, support) + (scenarios - support) * np.log1p(-risk)
        return float(np.log(beta / (scenarios + 1)) + total - last)

    if support == scenarios or log_ratio(_ALMOST_ONE) < 0:
        return 1.0
    return float(brentq(log_ratio, max(support, 1e-9) / scenarios, _ALMOST_ONE, xtol=1e-18))


@lru_cache
def scenarios_needed(epsilon: float, dimension: int, beta: float = 1e-6, *, explicit: bool = False) -> int:
    """The fewest scenarios for a risk of `epsilon` by the binomial tail (8), or those of the `explicit` bound (9)."""
    _require_counts(dimension=(dimension, 1))
    _require_probabilities(epsilon=epsilon, beta=beta)
    enough = math.ceil(2 / epsilon * (math.log(1 / beta) + dimension))
    if explicit:
        return enough
    return bisect_left(
        range(enough), True, dimension, key=lambda count: _log_failure(epsilon, count, dimension, 0) <= math.log(beta)
    )


@lru_cache
def scenarios_to_judge(epsilon: float, support: int, beta: float) -> int:
    """The fewest scenarios at which (11) gives `epsilon` for this support."""
    enough = 2 * scenarios_needed(epsilon, support + 1, beta, explicit=True)
    return bisect_left(
        range(enough), True, support + 1, key=lambda count: a_posteriori_risk(count, support, beta) <= epsilon
    )


def _log_failure(risk: float, scenarios: int, dimension: int, discarded: int) -> float:
    """The left side of (10), which is (8) when nothing is discarded."""
    counts = np.arange(discarded + dimension, dtype=float)
    terms = _log_choose(scenarios, counts) + counts * np.log(risk) + (scenarios - counts) * np.log1p(-risk)
    return float(_log_choose(discarded + dimension - 1, discarded) + logsumexp(terms))


def _log_choose(total: int, some: int | Floats) -> Floats:
    return gammaln(total + 1) - gammaln(some + 1) - gammaln(total - some + 1)


def _require_counts(**counts: tuple[int, int]) -> None:
    for name, (count, least) in counts.items():
        if not isinstance(count, Integral) or count < least:
            raise InputError(f"{name}: should be a whole number of at least {least}, not {count!r}.")


def _require_probabilities(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < 1:
            raise InputError(f"{name}: should lie between 0 and 1, not {value!r}.")
