"""A committed day's record."""

import numpy as np

from riskclear.clearing.records import new_record
from riskclear.cubes.along_time import along_time, stacked
from riskclear.cubes.record import Record
from riskclear.markets.commitment.adversary import Adversary, Attack
from riskclear.markets.commitment.variables import DAY, EVIDENCE, HOUR, WORST_CASE
from riskclear.realtime.critical_hours import CriticalHours
from riskclear.system.committed_day import OperatingDay
from riskclear.uncertainty.stress import KINDS

SCHEMES = ("LMP",)
_OF_THE_DAY = ("status", "price_quality", "objective", "gap", "solve_seconds")


def blank_hours(day: OperatingDay, critical: CriticalHours) -> list[Record]:
    records = [new_record(grid, SCHEMES) for grid in day.grids]
    for hour, record in enumerate(records):
        record.declare(HOUR | EVIDENCE)
        record.fill(
            generator_capacity=day.maximum[hour],
            reserve_requirement=day.reserve[hour],
            is_critical=hour in critical.hours,
        )
    return records


def day_record(day: OperatingDay, critical: CriticalHours, hours: list[Record]) -> Record:
    record, explained = stacked(hours, day.labels, _OF_THE_DAY), critical.stress.explained
    record.labels |= {"uncertainty": np.array(KINDS), "component": np.arange(1, explained.shape[1] + 1).astype(str)}
    worst = {name: meta for name, meta in WORST_CASE.items() if set(meta.dims) <= set(record.labels)}
    record.declare(DAY | along_time(worst))
    record.fill(explained_variance=explained, is_committable=day.fleet.is_committable)
    record.attrs["notes"] = list(day.notes)
    return record


def fill_worst_case(record: Record, adversary: Adversary, attack: Attack) -> None:
    """Quantities are those of the corner itself, and prices those of the next MW."""
    critical, realised = adversary.critical, adversary.realisations[attack.corner]
    price, outcome = adversary.outcome(attack.on, attack.corner).price, adversary.outcome(attack.on, attack.corner, 0)
    lower, upper = np.stack([interval.grid.monitored[1:] for interval in critical.market.intervals], axis=1)
    record.fill(worst_stressor=critical.stress.corners[attack.corner])
    for name, values in (
        ("load_change", realised.load),
        ("wind_change", realised.wind),
        ("real_time_price", price),
        ("real_time_dispatch", outcome.output),
        (
            "real_time_violation",
            np.maximum(outcome.monitored_flow - upper, lower - outcome.monitored_flow).max(axis=1, initial=0),
        ),
        ("real_time_dc_flow", outcome.dc_flow),
        ("real_time_load_shed", outcome.shed),
    ):
        if name in record:
            record[name][critical.hours] = values
