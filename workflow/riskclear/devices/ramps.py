"""How far each unit can move in one interval."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from riskclear.arrays import Floats
from riskclear.cases.intervals import Day
from riskclear.cases.tables import NetworkTables
from riskclear.config.times import minutes
from riskclear.errors import InputError, listing
from riskclear.network.grid import Generators

# Shares of capacity per minute, assumed for units that state no rate: by a word in the fuel's name, or else by size.
BY_FUEL = {
    "nuclear": 0.005,
    "coal": 0.01,
    "lignite": 0.01,
    "ng": 0.02,
    "gas": 0.02,
    "oil": 0.02,
    "hydro": np.inf,
    "wind": np.inf,
    "solar": np.inf,
}
LARGE_MW, LARGE, SMALL = 400, 0.01, 0.02


@dataclass(frozen=True)
class Ramps:
    rates: Floats
    """MW per interval: up, then down."""
    notes: list[str]

    @classmethod
    def of(cls, day: Day, *, assumes_rates: bool = True) -> Self:
        _refuse_other_ramps(day.network)
        table, units, settings = day.network["generators"], day.grid(0).generators, day.settings
        rows = table.rows(units.names)
        size = table.numbers("p_nom")[rows]
        given = units.spread("ramp_rate", settings.ramp_rate, np.nan)
        # PyPSA's limits are shares of capacity per snapshot. MATPOWER's are MW, with zero for none.
        limits = np.array([table.numbers(f"ramp_limit_{way}", np.nan)[rows] for way in ("up", "down")])
        rates = limits * np.where(limits == 0, 0, size)
        rates = np.where(np.isnan(given), rates / day.snapshot_minutes, given)
        for length in (10, 30):
            stated = table.numbers(f"ramp_{length}")[rows]
            rates = np.where(np.isnan(rates) & (stated > 0), stated / length, rates)
        shares = np.array(
            [_assumed(fuel, mw) for fuel, mw in zip(table.text("carrier")[rows].tolist(), size, strict=True)]
        )
        shares[units.is_farm | units.is_unlimited | (not assumes_rates)] = np.inf
        is_assumed = np.isnan(rates).any(axis=0) & np.isfinite(shares) & (units.maximum > units.minimum)
        rates = np.where(np.isnan(rates), np.where(size > 0, size, 1) * shares, rates)
        notes = [f"Ramp rates are modelled by fuel or size for {listing(units.names[is_assumed])}."]
        return cls(rates * minutes(settings.step) * settings.ramp_scale, notes if is_assumed.any() else [])

    def between(self, earlier: Generators, later: Generators, share: float = 1.0) -> Floats:
        """Over a `share` of an interval. A unit can always keep up with its own limits."""
        return np.maximum(share * self.rates, [later.minimum - earlier.minimum, earlier.maximum - later.maximum])


def _refuse_other_ramps(network: NetworkTables) -> None:
    units, links = network["generators"], network["links"]
    for column in ("ramp_limit_up", "ramp_limit_down"):
        for table, rows in ((units, units.profiles.get(column)), (links, links.profiles.get(column))):
            if rows and len(rows.rows):
                raise InputError(f"{table.place(int(rows.rows[0]))}: a {column} that varies in time is not modelled.")
        is_free = ~np.isfinite(links.numbers(column, np.nan)) | ~links.flags("active", True)
        links.require(is_free, f"a link's {column} is not modelled")


def _assumed(fuel: str, size: float) -> float:
    words = re.split(r"[^a-z]+", fuel.lower())
    return next((BY_FUEL[word] for word in words if word in BY_FUEL), LARGE if size >= LARGE_MW else SMALL)
