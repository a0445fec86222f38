"""The real-time LP of one realisation as plain arrays, for every commitment at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from riskclear.arrays import SIGNS, Floats, Ints
from riskclear.network.topology import island_membership
from riskclear.realtime.dispatch import RealTime
from riskclear.uncertainty.realisation import Realisation

NO_UNIT = -1


@dataclass(frozen=True)
class RampRows:
    """lower + lower_slope·on <= change·x <= upper + upper_slope·on."""

    change: sparse.csr_array
    lower: Floats
    lower_slope: sparse.csr_array
    upper: Floats
    upper_slope: sparse.csr_array


@dataclass(frozen=True)
class Statement:
    """Minimise cost·x. Buses and units are numbered on through the intervals, and `on` is 1 for a unit that runs.

    The buses inject injection·x + minimum_injection·on - withdrawal.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    """A unit's column is zero while the unit is off."""
    unit: Ints
    """Of each column, or `NO_UNIT`."""
    shed: Ints
    """The column of each bus."""
    setpoints: Ints
    """The columns of the devices' controls."""
    injection: sparse.csr_array
    minimum_injection: sparse.csr_array
    withdrawal: Floats
    unforecast: Floats
    """The load at each bus that consumers pay the real-time price for."""
    islands: sparse.csr_array
    """Each row sums injections that must balance."""
    shift_factors: sparse.csr_array
    """Each row sums the injections to a flow, which pays `penalty` for each MW above its `flow_limit`."""
    flow_limit: Floats
    ramps: RampRows
    voll: float
    penalty: float

    @classmethod
    def of(cls, market: RealTime, realised: Realisation) -> Self:
        """The LP that the market solves, with all its flow limits."""
        system, program, ranges = market.system, market.program, market.ranges(realised.load, realised.wind)
        units, count, each_interval = (
            system.generators,
            1 + program.injections.columns.max(),
            sparse.eye_array(len(system)),
        )
        cost, _, *bounds = program.lp.arrays()
        lower, upper = (bound[program.lp.row_count :][:count] for bound in bounds)
        upper[market.fill], upper[market.shed] = ranges.width, ranges.sheddable
        unit = np.full(count, NO_UNIT)
        unit[market.fill] = len(units) * np.arange(len(system))[:, None] + units.offers.owner
        at_bus = sparse.kron(
            each_interval, sparse.eye_array(len(system.buses), format="csc")[:, units.bus], format="csr"
        )
        islands = sparse.csr_array(island_membership(system.buses.island))
        shift_factors, flow_limit = _flow_limits(market)
        return cls(
            cost=cost[:count],
            lower=lower,
            upper=upper,
            unit=unit,
            shed=market.shed.ravel(),
            setpoints=market.setpoints.ravel(),
            injection=program.injections.matrix(count),
            minimum_injection=sparse.csr_array(at_bus * ranges.minimum.ravel()),
            withdrawal=(system.withdrawal + realised.load).ravel(),
            unforecast=np.maximum(realised.load, 0).ravel(),
            islands=sparse.kron(each_interval, islands, format="csr"),
            shift_factors=shift_factors,
            flow_limit=flow_limit,
            ramps=_ramp_rows(market, upper),
            voll=market.voll,
            penalty=program.limits.penalty,
        )

    @property
    def segments(self) -> Ints:
        """The columns of the units' offers."""
        return np.flatnonzero(self.unit != NO_UNIT)

    @property
    def widths(self) -> sparse.csr_array:
        """Column by unit: times `on`, the most that each segment can give."""
        own = self.segments
        shape = len(self.cost), self.minimum_injection.shape[1]
        return sparse.csr_array((self.upper[own], (own, self.unit[own])), shape=shape)


def _flow_limits(market: RealTime) -> tuple[sparse.csr_array, Floats]:
    monitored, power_flow = market.system.monitored, market.program.power_flow
    limited = np.flatnonzero(np.isfinite(monitored.bounds).any(axis=(0, 1)))
    factors = power_flow.shift_factors(monitored.weights[limited])
    each_interval = sparse.eye_array(len(market.system))
    both_ways = sparse.kron(each_interval, sparse.csr_array(np.vstack([factors, -factors])), format="csr")
    limit = (monitored.bounds - SIGNS[:, None] * monitored.level(power_flow.shifter_flow))[..., limited].ravel()
    return both_ways[np.flatnonzero(np.isfinite(limit))], limit[np.isfinite(limit)]


def _ramp_rows(market: RealTime, upper: Floats) -> RampRows:
    """A unit that is off afterwards cannot have risen, so the upper bound need only ask if it ran before."""
    change = market.change[market.is_ramped].matrix(len(upper))
    whole_range = abs(change) @ np.nan_to_num(upper, posinf=0)
    running, stopping, starting = (
        np.clip(market.ramp_bounds(before, after), -whole_range, whole_range)
        for before, after in ((True, True), (True, False), (False, True))
    )
    ramped, count = np.flatnonzero(market.is_ramped), len(market.system.generators)
    units = sparse.eye_array(len(market.system) * count, format="csr")
    return RampRows(
        change=change,
        lower=stopping[0],
        lower_slope=sparse.diags_array(running[0] - stopping[0]) @ units[ramped + count],
        upper=starting[1],
        upper_slope=sparse.diags_array(running[1] - starting[1]) @ units[ramped],
    )
