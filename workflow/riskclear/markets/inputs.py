"""What a market is cleared on."""

from dataclasses import dataclass, field

from riskclear.cases.tables import NetworkTables
from riskclear.config.market import MarketSettings
from riskclear.cubes.record import Record
from riskclear.markets import market_named
from riskclear.network.outages import Outages
from riskclear.system.model import System
from riskclear.system.period import Period
from riskclear.uncertainty.samples import Samples


@dataclass(frozen=True)
class Inputs:
    network: NetworkTables
    period: Period
    outages: Outages = field(default_factory=Outages.none)
    samples: Samples | None = None
    threads: int = 1
    baseline: Record | None = None
    """The first solve that the point shares with others. A market that has one solves it itself if it is absent."""

    @property
    def system(self) -> System:
        """All of a moment or of a committed day, and the start of a longer period."""
        return self.period.start


def period_of(network: NetworkTables, settings: MarketSettings) -> Period:
    return market_named(settings.market).period.load()(network, settings)
