"""Settling and auditing one cleared point."""

import json

from riskclear.config.market import OfferSettings
from riskclear.cubes.record import Record
from riskclear.errors import InputError
from riskclear.grid.day import Day
from riskclear.grid.from_tables import dc_grid
from riskclear.grid.offers import Offers
from riskclear.grid.operating_day import OperatingDay
from riskclear.grid.outages import Outages
from riskclear.grid.tables import NetworkTables
from riskclear.settlement.payments import add_payments
from riskclear.study.settle_commitment import settle_commitment
from riskclear.study.settle_day import settle_day
from riskclear.uncertainty.samples import Samples
from riskclear.validation.audit import add_audit


def settle_point(
    network: NetworkTables, record: Record, samples: Samples | None = None, outages: Outages | None = None
) -> Record:
    """Add payments and the audit's verdict, by the settings that the point was cleared with."""
    settings = json.loads(record.attrs["settings"])
    grid = dc_grid(network.with_commitment() if "commitment" in record else network, settings["time"])
    grid = grid.with_fixed_farms() if "farm" in record.labels else grid
    for dim, elements in (("bus", grid.buses), ("branch", grid.branches), ("generator", grid.generators)):
        if record.labels[dim].tolist() != elements.names.tolist():
            raise InputError(f"This is not the network that was cleared: their {dim} names differ.")
    offer_settings = OfferSettings.among(settings)
    if "commitment" in record:
        return settle_commitment(OperatingDay.of(network, settings), record, settings, outages or Outages.none())
    if "time" in record.labels:
        assert samples is not None, "a rolling market requests samples"
        return settle_day(Day.of(network, settings), record, settings, offer_settings, samples)
    add_payments(record, grid, Offers.of(grid.generators, offer_settings))
    add_audit(record, grid, settings, samples)
    record.drop_evidence()
    return record
