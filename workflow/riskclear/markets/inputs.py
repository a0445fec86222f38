"""What a market is cleared on."""

from dataclasses import dataclass, field

from riskclear.grid.model import Grid
from riskclear.grid.outages import Outages


@dataclass(frozen=True)
class Inputs:
    grid: Grid
    outages: Outages = field(default_factory=Outages.none)
    threads: int = 1
