"""What a market is cleared on."""

from dataclasses import dataclass, field

from riskclear.cases.tables import NetworkTables
from riskclear.config.market import MarketSettings
from riskclear.cubes.record import Record
from riskclear.network.from_tables import dc_grid
from riskclear.network.grid import Grid
from riskclear.network.outages import Outages
from riskclear.uncertainty.samples import Samples


@dataclass(frozen=True)
class Inputs:
    network: NetworkTables
    grid: Grid
    """The network's DC model at the market's `time`."""
    outages: Outages = field(default_factory=Outages.none)
    samples: Samples | None = None
    threads: int = 1
    baseline: Record | None = None
    """The first solve that the point shares with others. A market that has one solves it itself if it is absent."""


def market_grid(network: NetworkTables, settings: MarketSettings) -> Grid:
    return dc_grid(network.with_commitment() if settings.commits_units else network, settings.time)
