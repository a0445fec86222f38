"""Settling, auditing and validating a cleared point, by the kind of schedule that its market makes."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from riskclear.ac.model import AcGrid
from riskclear.audit.ac.design import audit_ac
from riskclear.audit.dc.designs import audit_dc
from riskclear.audit.dc.point import Point
from riskclear.cases.intervals import Day
from riskclear.cases.tables import NetworkTables
from riskclear.cases.unlimited import STAND_IN, with_stand_in
from riskclear.clearing.settlement import add_payments
from riskclear.config.market import OfferSettings
from riskclear.cubes.record import Record
from riskclear.devices.offers import Offers
from riskclear.errors import InputError
from riskclear.markets import family_of
from riskclear.network.from_tables import dc_grid
from riskclear.network.grid import Grid
from riskclear.network.outages import Outages
from riskclear.stages.settle_ac import settle_ac
from riskclear.stages.settle_commitment import settle_commitment
from riskclear.stages.settle_day import settle_day
from riskclear.system.committed_day import OperatingDay
from riskclear.uncertainty.samples import Samples
from riskclear.validation.ac_violations import count_violations
from riskclear.validation.out_of_sample import replay_policy
from riskclear.validation.stress_tests import run_stress_tests
from riskclear.validation.windows import validate_windows


@dataclass(frozen=True)
class _Point:
    network: NetworkTables
    record: Record
    settings: Mapping[str, Any]
    grid: Grid
    samples: Samples
    outages: Outages

    @property
    def ac(self) -> AcGrid:
        return AcGrid.of(self.network, self.grid, self.settings["time"])

    @property
    def day(self) -> Day:
        return Day.of(self.network, self.settings)

    @property
    def hours(self) -> OperatingDay:
        return OperatingDay.of(self.network, self.settings)


def _settle_dispatch(point: _Point) -> Record:
    record = point.record
    grid = point.grid.with_fixed_farms() if "farm" in record.labels else point.grid
    add_payments(record, grid, Offers.of(grid.generators, OfferSettings.among(point.settings)))
    return record


# By family. One that is not listed is settled as a DC dispatch of one moment.
_DC_SETTLEMENTS: dict[str, Callable[[_Point], Record]] = {
    "lookahead": lambda p: settle_day(p.day, p.record, OfferSettings.among(p.settings)),
    "commitment": lambda p: settle_commitment(p.hours, p.record),
}
_VALIDATIONS: dict[str, Callable[[_Point], Record]] = {
    "wind": lambda p: replay_policy(p.grid.with_fixed_farms(), p.record, p.settings, p.samples),
    "lookahead": lambda p: validate_windows(p.day, p.record, p.settings, p.samples),
    "commitment": lambda p: run_stress_tests(p.hours, p.record, p.settings, p.samples),
    "chance": lambda p: count_violations(p.ac, p.record, p.settings, p.samples),
}


def settle_point(
    network: NetworkTables, record: Record, samples: Samples | None = None, outages: Outages | None = None
) -> Record:
    """Add payments and the audit's verdict, by the settings that the point was cleared with."""
    point = _point(network, record, samples, outages)
    if (family := family_of(point.settings["market"])) == "chance":
        settled = settle_ac(point.ac, record, point.settings, point.samples)
        audit_ac(point.network, settled, point.settings, point.samples)
    else:
        settled = _DC_SETTLEMENTS.get(family, _settle_dispatch)(point)
        audit_dc(family, Point(point.network, settled, point.settings, point.outages, point.samples))
    settled.drop_evidence()
    return settled


def validate_point(network: NetworkTables, record: Record, samples: Samples) -> Record:
    """What the point's policy does on errors that it was not cleared on; nothing, if its family has no such test."""
    point = _point(network, record, samples, None)
    validate = _VALIDATIONS.get(family_of(point.settings["market"]))
    return validate(point) if validate else Record({})


def _point(network: NetworkTables, record: Record, samples: Samples | None, outages: Outages | None) -> _Point:
    settings = json.loads(record.attrs["settings"])
    network = with_stand_in(network, record.attrs.get(STAND_IN))
    grid = dc_grid(network.with_commitment() if "commitment" in record else network, settings["time"])
    seen = grid.with_fixed_farms() if "farm" in record.labels else grid
    for dim, elements in (("bus", seen.buses), ("branch", seen.branches), ("generator", seen.generators)):
        if record.labels[dim].tolist() != elements.names.tolist():
            raise InputError(f"This is not the network that was cleared: their {dim} names differ.")
    return _Point(network, record, settings, grid, samples or Samples.none(), outages or Outages.none())
