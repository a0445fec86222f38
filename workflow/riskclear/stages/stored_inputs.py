"""A job's input files, each read once for all the tasks of its batch."""

from collections.abc import Sequence
from functools import cached_property

from riskclear.cases.tables import NetworkTables
from riskclear.config.market import MarketSettings
from riskclear.cubes.record import Record
from riskclear.markets.inputs import Inputs, period_of
from riskclear.network.outages import Outages
from riskclear.uncertainty.samples import Samples


class StoredInputs:
    def __init__(
        self, network: str, outages: Sequence[str] = (), samples: Sequence[str] = (), baseline: Sequence[str] = ()
    ) -> None:
        """All but the `network` name one file, or none if the market needs none."""
        self._network, self._outages, self._samples, self._baseline = network, outages, samples, baseline

    @cached_property
    def network(self) -> NetworkTables:
        return NetworkTables.read(self._network)

    @cached_property
    def outages(self) -> Outages:
        return Outages.read(self._outages[0]) if self._outages else Outages.none()

    @cached_property
    def samples(self) -> Samples | None:
        return Samples.read(self._samples[0]) if self._samples else None

    @cached_property
    def baseline(self) -> Record | None:
        return Record.read(self._baseline[0]) if self._baseline else None

    def for_market(self, settings: MarketSettings, threads: int = 1) -> Inputs:
        period = period_of(self.network, settings)
        return Inputs(self.network, period, self.outages, self.samples, threads, self.baseline)
