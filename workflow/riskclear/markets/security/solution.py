"""What every method returns: a schedule, and duals of the full LP."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from riskclear.arrays import Floats, Ints
from riskclear.devices.reserves import ReservePrices
from riskclear.solvers.highs import Termination

Stage = Literal["before", "after"]


@dataclass(frozen=True)
class Schedule:
    dispatch: Floats
    setpoints: Floats
    reserve_up: Floats
    reserve_down: Floats
    threshold: float
    """z of eq. (8): recourse cheaper than this does not count in the CVaR."""
    awards: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Of the reserve products."""
    extra_rating: Floats = field(default_factory=lambda: np.zeros(0))
    """What a pricing run buys for each monitored flow."""
    device_reserve: Floats = field(default_factory=lambda: np.zeros((2, 0)))
    """Up and then down, of each flexible device."""


@dataclass(frozen=True)
class OutageDuals:
    """One state's duals, before or after recourse."""

    outage: int
    """Its place among the `States`, which without samples is the outage's own."""
    stage: Stage
    nodal: Floats
    """What a MW more demand at each bus costs in this state: lambda_k - H_k'·mu_k."""
    branches: Ints
    limit_price: Floats
    """mu_k of `branches`, with the sign of the flow."""
    risk_weight: float = 0.0
    """The weight of the outage's recourse cost in the CVaR."""


@dataclass(frozen=True)
class Duals:
    nodal: Floats
    """Of the intact grid's balance. The S-LMP is this plus every outage's."""
    limit_price: Floats
    """Of the intact grid's monitored flows."""
    reserve_up_price: Floats
    reserve_down_price: Floats
    outages: list[OutageDuals] = field(default_factory=list)
    ramp_price: Floats | None = None
    """Of the ramp into the interval, where ramps link it to another."""
    storage_value: Floats | None = None
    products: ReservePrices | None = None
    device_limit_prices: Floats = field(default_factory=lambda: np.zeros(0))
    """Of the limits on the flexible devices' room."""


@dataclass(frozen=True)
class Solution:
    termination: Termination
    schedules: Sequence[Schedule] = ()
    """By interval, like the duals; none if no schedule was found."""
    duals: Sequence[Duals] = ()
    lower_bound: float = float("-inf")
    rounds: int = 1
    closing_seconds: float = 0.0
    """About how long it will take to write the results."""
