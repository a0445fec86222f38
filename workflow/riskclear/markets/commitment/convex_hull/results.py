"""The scheme `CHP` in a committed day's record."""

import logging

import numpy as np

from riskclear.arrays import Floats
from riskclear.clearing.clock import Clock
from riskclear.clearing.pricing_run import keep_run
from riskclear.clearing.records import relative_gap, worst_status
from riskclear.cubes.record import Record
from riskclear.markets.commitment import CONVEX_HULL, pricing
from riskclear.markets.commitment.convex_hull.generation import Generation, Hull
from riskclear.markets.commitment.convex_hull.lost_opportunity import lost_opportunity, profit_of_units
from riskclear.markets.commitment.convex_hull.variables import BY_SCHEME, LOST_OPPORTUNITY, MIX, OUTAGE_LIMITS, PROOF
from riskclear.markets.commitment.day_ahead import DayAhead, Schedule
from riskclear.markets.commitment.formulation import Formulation
from riskclear.markets.commitment.settings import CommitmentSettings

logger = logging.getLogger(__name__)

# In dollars.
_CLOSED = 0.01


def add_convex_hull(
    record: Record,
    lmp: pricing.PricedBy,
    day_ahead: DayAhead,
    schedule: Schedule,
    settings: CommitmentSettings,
    clock: Clock,
) -> None:
    """To a full record with the LMP. The limits are those of any pricing run."""
    started, day, penalty = clock.elapsed, day_ahead.day, settings.pricing_penalty
    limits = pricing.pricing_limits(day_ahead.pricing_run(schedule), penalty) if penalty else []
    master = DayAhead(day, day_ahead.outages, settings, limits)
    if not (hull := Generation(master, schedule.on).run(clock)):
        master, hull = lmp.day_ahead, _schedule_alone(lmp, record["best_profit"])
    run = master.formulation.pricing_run(hull.values, hull.duals)

    priced = record.copy()
    pricing.fill_duals(priced, master, run)
    priced.fill(best_profit=hull.best_profit)
    mix = pricing.record_of_solve(record, master, hull.values[master.on], run, hull.cost, penalty)
    by_scheme = [lost_opportunity(*each, day, settings) for each in ((record, lmp.record), (priced, mix))]
    add_scheme(record, priced)
    keep_run(record, "convex_hull", mix)
    record.fill(**{name: [each[name] for each in by_scheme] for name in LOST_OPPORTUNITY})
    _fill_mix(record, master.formulation, hull)
    record.fill(
        convex_hull_cost=hull.cost,
        convex_hull_gap=relative_gap(hull.cost, hull.bound),
        convex_hull_rounds=hull.rounds,
        convex_hull_seconds=clock.elapsed - started,
    )
    if (gap := hull.cost - hull.bound) > _CLOSED:
        note = f"The convex-hull prices are not proven: other prices may leave up to ${gap:,.2f} less lost opportunity."
        logger.warning(note)
        record.attrs = record.attrs | {"notes": [*record.attrs.get("notes", []), note]}
        record.fill(
            status=worst_status([record["status"].item(), "unproven" if clock.seconds_left > 0 else "time_limit"])
        )


def _schedule_alone(lmp: pricing.PricedBy, best_profit: Floats) -> Hull:
    """The schedule is a feasible mix too, and the LMP are its prices."""
    schedule, day_ahead = lmp.schedule, lmp.day_ahead
    values, duals = day_ahead.start_from(schedule), day_ahead.duals_of(schedule)
    bound = schedule.cost - (float(best_profit.sum()) - profit_of_units(lmp.record))
    shares, schedules = np.ones((1, len(best_profit))), values[None, : len(day_ahead.formulation.owner)]
    return Hull(schedule.cost, values, duals, best_profit, bound, shares, schedules, rounds=0)


def add_scheme(record: Record, priced: Record) -> None:
    """`priced` is the same record at the other prices. The variables that have no `scheme` stay the LMP's."""
    record.labels["scheme"] = np.append(record.labels["scheme"], CONVEX_HULL)
    for name, variable in record.variables.items():
        if "scheme" in variable.dims:
            record.values[name] = np.concatenate([record[name], priced[name]], axis=variable.dims.index("scheme"))
    record.declare(LOST_OPPORTUNITY | PROOF)
    for name, variable in BY_SCHEME.items():
        if (own := name.removeprefix("scheme_")) in record:
            record.declare({name: variable})
            record.fill(**{name: np.stack([record[own], priced[own]], axis=variable.dims.index("scheme"))})
    if "limit_price" in priced:
        record.declare(OUTAGE_LIMITS)
        record.fill(**{name: priced[name.removeprefix("convex_hull_")] for name in OUTAGE_LIMITS})


def _fill_mix(record: Record, formulation: Formulation, hull: Hull) -> None:
    output, reserve, awards = zip(*map(formulation.self_schedules, hull.schedules), strict=True)
    record.declare(MIX)
    record.fill(
        mix_share=hull.shares,
        mix_commitment=hull.schedules[:, formulation.on],
        mix_dispatch=output,
        mix_reserve=reserve,
        mix_award=awards,
    )
