"""A stored point, with the inputs that it was cleared on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskclear.arrays import Floats
from riskclear.audit.dc.system import Schedule
from riskclear.audit.findings import Findings
from riskclear.cases.tables import NetworkTables
from riskclear.cubes.record import Record
from riskclear.network.outages import Outages
from riskclear.uncertainty.samples import Samples

# A record has these only if the system has such elements.
_OPTIONAL = ("dc_flow", "real_time_dc_flow", "ex_post_dc_flow", "interface_flow", "interface_price")


@dataclass
class Point:
    network: NetworkTables
    record: Record
    settings: Mapping[str, Any]
    outages: Outages
    samples: Samples
    findings: Findings = field(default_factory=Findings)
    count: int = 1
    """The intervals that were cleared."""

    def __getitem__(self, name: str) -> Floats:
        """A variable by time, whether or not the market has more than a moment."""
        if name in _OPTIONAL and name not in self.record:
            return np.zeros((self.count, 0))
        values = self.record[name]
        return values[: self.count] if self.record.variables[name].dims[:1] == ("time",) else values[None]

    @property
    def is_exact(self) -> bool:
        return self.record["price_quality"].item() != "approximate"

    @property
    def limit_price(self) -> Floats:
        """Of each branch, then each interface; positive at the upper limit."""
        return np.hstack([self["branch_price"], self["interface_price"]])

    def schedule(self, shed: Floats | None = None) -> Schedule:
        return Schedule(self["dispatch"], self["dc_flow"], np.zeros(self["demand"].shape) if shed is None else shed)

    def has_multipliers(self, *names: str) -> bool:
        """Points that an earlier release cleared have none, and so get no proof."""
        if all(name in self.record for name in names):
            return True
        self.findings.unproven = "the point holds no multipliers, so clear it again"
        return False


def columns(rows: Floats, count: int) -> tuple[Any, ...]:
    """A stored list whose rows are positions and then one value, without the rows that only pad it."""
    rows = rows.reshape(-1, count)
    *positions, values = rows[~np.isnan(rows[:, 0])].T
    return *(each.astype(np.intp) for each in positions), values
