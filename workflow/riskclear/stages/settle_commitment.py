"""Settling a committed day."""

from dataclasses import replace

from riskclear.clearing.settlement import add_payments
from riskclear.clearing.uplift import add_real_time_payments, add_uplift
from riskclear.cubes.along_time import at_time, stacked
from riskclear.cubes.record import Record
from riskclear.system.committed_day import OperatingDay


def settle_commitment(day: OperatingDay, record: Record) -> Record:
    hours = [at_time(record, index) for index in range(len(day))]
    for hour, grid, offers in zip(hours, day.grids, day.offers, strict=True):
        served = replace(grid, buses=replace(grid.buses, demand=grid.buses.demand - hour["load_shed"]))
        add_payments(hour, served, offers)
    timeless = [name for name, variable in record.variables.items() if "time" not in variable.dims]
    settled = stacked(hours, record.labels["time"], timeless)
    add_uplift(settled)
    add_real_time_payments(settled)
    return settled
