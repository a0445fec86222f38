"""What a market is cleared on."""

from dataclasses import dataclass, field

from riskclear.grid.model import Grid
from riskclear.grid.outages import Outages
from riskclear.grid.tables import NetworkTables
from riskclear.uncertainty.samples import Samples


@dataclass(frozen=True)
class Inputs:
    network: NetworkTables
    grid: Grid
    """The network's DC model at the market's `time`."""
    outages: Outages = field(default_factory=Outages.none)
    samples: Samples | None = None
    threads: int = 1
