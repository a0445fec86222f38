"""Settling a rolling day, one interval at a time."""

from dataclasses import replace

from riskclear.cases.intervals import Day
from riskclear.clearing.settlement import add_payments
from riskclear.config.market import OfferSettings
from riskclear.cubes.along_time import at_time, stacked
from riskclear.cubes.record import Record
from riskclear.devices.offers import Offers


def settle_day(day: Day, record: Record, offers: OfferSettings) -> Record:
    intervals = [at_time(record, index) for index in range(len(record.labels["time"]))]
    for index, interval in enumerate(intervals):
        grid = day.grid(index)
        served = replace(grid, buses=replace(grid.buses, demand=grid.buses.demand - interval["load_shed"]))
        add_payments(interval, served, Offers.of(grid.generators, offers))
    timeless = [name for name, variable in record.variables.items() if "time" not in variable.dims]
    return stacked(intervals, record.labels["time"], timeless)
