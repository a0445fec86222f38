"""Settling an AC point."""

from collections.abc import Mapping
from typing import Any

from riskclear.ac.costs import AcCosts
from riskclear.ac.model import AcGrid
from riskclear.ac.settlement import add_ac_payments
from riskclear.config.chance import RiskSettings
from riskclear.config.market import OfferSettings
from riskclear.cubes.record import Record
from riskclear.devices.offers import Offers
from riskclear.uncertainty.covariance import farm_moments
from riskclear.uncertainty.samples import Samples


def settle_ac(ac: AcGrid, record: Record, settings: Mapping[str, Any], samples: Samples) -> Record:
    offered, risk = OfferSettings.among(settings), RiskSettings.among(settings)
    units, (_, covariance) = ac.grid.generators, farm_moments(samples, ac.grid.farms)
    costs, offers = AcCosts.of(units, offered, ac.base), Offers.of(units, offered)
    add_ac_payments(record, ac, costs, offers, covariance, risk.margin("active"))
    return record
