"""The audit of a rolling day: each binding interval as a market of its own, and the window that led to it."""

import numpy as np

from riskclear.audit.dc.leeway import Leeway
from riskclear.audit.dc.lookahead.ex_post import EX_POST, certify_ex_post
from riskclear.audit.dc.lookahead.storage import held_at_schedule, windows
from riskclear.audit.dc.lookahead.window import MULTIPLIERS, Window
from riskclear.audit.dc.money import check_lost_opportunity, check_payments, check_prices
from riskclear.audit.dc.point import Point
from riskclear.audit.dc.pricing_run import audit_each_run, widths
from riskclear.audit.dc.ramps import ramp_limits, ramp_rates
from riskclear.audit.dc.reading import read_system
from riskclear.audit.dc.reserves.awards import check_products, shortage_cost
from riskclear.audit.dc.reserves.reading import with_products
from riskclear.audit.dc.schedule import check_flow_limits, check_flows, check_nominal_cost, has_same_elements
from riskclear.audit.dc.sites import Sites
from riskclear.audit.dc.timeline import Timeline
from riskclear.cases.tables import HANDED_OVER
from riskclear.config.times import minutes


def audit(point: Point) -> None:
    audit_each_run(point, _audit_run)


def _audit_run(point: Point) -> None:
    settings, findings, horizon = point.settings, point.findings, point.settings["horizon"]
    point.count = int(np.count_nonzero(point.record["window_status"] != ""))
    if not point.count:  # time ran out within the first window
        return
    timeline = Timeline.intervals(
        point.network, settings, settings["intervals"] + horizon - 1, minutes(settings["step"])
    )
    whole = with_products(point, timeline, read_system(timeline, settings), assumes_rates=True)
    if not has_same_elements(point, whole):
        return
    system, schedule = whole.during(slice(point.count)), point.schedule(whole, point["load_shed"])
    flow = check_flows(point, system, schedule)
    is_pricing = point.run == "pricing"
    width = widths(system.limits.excess(point["settled_flow"])) if is_pricing else 0.0
    check_flow_limits(point, system.widened(width), flow, point["violation"])
    check_nominal_cost(point, system, schedule)
    check_products(point, system)
    if not is_pricing:
        cost = point["nominal_cost"] + point["penalty_cost"] - (point["final_credit"] if system.storage else 0)
        findings.equal("costs", point.record["objective"], (cost + shortage_cost(point)).mean())
    # The first interval may start from any output that it was not handed, and each other from the dispatch before it.
    ramps = ramp_limits(ramp_rates(timeline, whole.units, settings, assumes_rates=True), whole.units)
    (up, down), before = ramps[:, 1 : point.count], point["settled_dispatch" if is_pricing else "dispatch"][:-1]
    reach = np.array([system.units.minimum, system.units.maximum])
    reach[:, 1:] = np.clip([before - down, before + up], *reach[:, 1:])
    if HANDED_OVER in point.network.meta:
        handed = point.network["generators"].numbers("p_init", np.nan)[whole.units.rows]
        moved = np.clip([handed - ramps[1, 0], handed + ramps[0, 0]], *reach[:, 0])
        reach[:, 0] = np.where(np.isnan(handed), reach[:, 0], moved)
    findings.within("ramps", schedule.dispatch, *reach)
    findings.equal("ramps", [point["lowest_output"], point["highest_output"]], reach)
    check_prices(point, system)
    check_payments(point, system, schedule)
    check_lost_opportunity(point, system, *reach)
    is_provable = point.has_multipliers(*MULTIPLIERS, *EX_POST)
    sites = None if settings["policy"] == "deterministic" else Sites(point, timeline, whole)
    for first, (part, credit) in enumerate(windows(point, whole, timeline.minutes / 60)):
        lowest, highest = part.units.minimum.copy(), part.units.maximum.copy()
        lowest[0], highest[0] = reach[:, first]
        leeway = Leeway.between(lowest, highest, ramps[:, first + 1 : first + horizon])
        window = Window(point, part, first, leeway, credit=credit)
        if is_pricing:
            window.widen(Window(point, part, first, leeway, "settled_").violations(sites))
        window.check_plan()
        if is_provable and point.run != "settled":
            window.certify(sites)
    if is_provable and point.run in ("only", "settled"):
        certify_ex_post(point, held_at_schedule(point, system), reach, flow)
