"""Settling and auditing a rolling day, one interval at a time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from riskclear.audit.verdict import add_verdict
from riskclear.config.market import OfferSettings
from riskclear.cubes.along_time import at_time, stacked
from riskclear.cubes.record import Record
from riskclear.grid.day import Day
from riskclear.grid.offers import Offers
from riskclear.settlement.payments import add_payments
from riskclear.uncertainty.samples import Samples
from riskclear.validation.day_audit import DayAudit


def settle_day(day: Day, record: Record, settings: Mapping[str, Any], samples: Samples) -> Record:
    offers = OfferSettings.among(settings)
    audit, intervals = DayAudit(day, settings, samples), list[Record]()
    for index, status in enumerate(record["window_status"].tolist()):
        interval, grid = at_time(record, index), day.grid(index)
        served = replace(grid, buses=replace(grid.buses, demand=grid.buses.demand - interval["load_shed"]))
        add_payments(interval, served, Offers.of(grid.generators, offers))
        if status:
            audit.check(index, served, interval, intervals[-1] if intervals else None)
        intervals.append(interval)
    timeless = [name for name, variable in record.variables.items() if "time" not in variable.dims]
    settled = stacked(intervals, record.labels["time"], timeless)
    add_verdict(settled, audit.findings, day.network.source)
    return settled
