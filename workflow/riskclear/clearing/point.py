"""What settlement, and a test out of sample, work from."""

from dataclasses import dataclass
from typing import TypeVar

from riskclear.clearing.products import Products
from riskclear.config.market import MarketSettings
from riskclear.cubes.record import Record
from riskclear.system.period import Period
from riskclear.uncertainty.samples import Samples

Part = TypeVar("Part")


@dataclass(frozen=True)
class ClearedPoint:
    record: Record
    period: Period
    settings: MarketSettings
    products: Products
    samples: Samples

    def settings_as(self, model: type[Part]) -> Part:
        """The settings, as one of the models that the market's own is made of."""
        assert isinstance(self.settings, model)
        return self.settings
