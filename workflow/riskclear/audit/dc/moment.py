"""What the markets of one moment share; and the audit of such a market whose own limits are unknown here."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.dc.bound import Bound
from riskclear.audit.dc.feasibility import confirm_infeasibility
from riskclear.audit.dc.money import check_lost_opportunity, check_payments, check_prices
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.reading import read_system
from riskclear.audit.dc.schedule import check_flow_limits, check_flows, check_nominal_cost, has_same_elements
from riskclear.audit.dc.system import System
from riskclear.audit.dc.timeline import Timeline
from riskclear.audit.findings import CHECKS


def solved_moment(point: Point, *, has_other_hard_limits: bool, fixes_farms: bool = False) -> System | None:
    """The point's system. Nothing if there is no schedule to check, and then its infeasibility is checked."""
    timeline = Timeline.moment(point.network, point.settings["time"])
    system = read_system(timeline, point.settings, fixes_farms=fixes_farms)
    if not has_same_elements(point, system):
        return None
    if np.isnan(point.record["objective"]):
        confirm_infeasibility(point, system, has_other_hard_limits=has_other_hard_limits)
        return None
    check_nominal_cost(point, system, point.schedule())
    check_lost_opportunity(point, system, system.units.minimum, system.units.maximum)
    return system


def check_dispatch(point: Point, system: System) -> Floats:
    """Returns the flows."""
    flow = check_flows(point, system, point.schedule())
    check_flow_limits(point, system, flow)
    point.findings.within("limits", point["dispatch"], system.units.minimum, system.units.maximum)
    return flow


def audit(point: Point) -> None:
    """A limit that the audit does not know can only raise the cost, so a gap here is no failure, but no proof."""
    if not (system := solved_moment(point, has_other_hard_limits=True)):
        return
    check_dispatch(point, system)
    check_prices(point, system)
    check_payments(point, system, point.schedule())
    bound, units, cost = Bound(point, system), system.units, float(point.record["objective"])
    price = bound.add_intact_grid(point["price"][:, 0], point.limit_price)
    bound.add_demand(price)
    bound.add(-units.offers[0].best_profit(price[0, units.bus], units.minimum[0], units.maximum[0]))
    if cost - bound.value <= CHECKS["optimality"][0] + bound.rounding:
        bound.certify(cost)
    else:
        point.findings.gap = bound.relative_gap(cost)
        point.findings.unproven = "the audit does not know this market's own limits"
