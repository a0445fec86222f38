"""What only a case or its samples can show about whether a replay is fair."""

from collections.abc import Collection, Sequence

import numpy as np

from riskclear.comparison.schedules import Hour
from riskclear.errors import InputError, listing
from riskclear.grid.model import Grid
from riskclear.grid.tables import NetworkTables
from riskclear.uncertainty.samples import Samples


def require_same_units(network: NetworkTables, markets: Collection[str]) -> None:
    is_relaxed = network.meta.get("commitment") == "relaxed" and network["generators"].flags("committable", False).any()
    if is_relaxed and "scuc" in markets and (others := sorted(set(markets) - {"scuc"})):
        raise InputError(
            f"designs: scuc pays for starts and minimum outputs, which {network.source} waives for {listing(others)}. "
            "Compare scuc with itself, or set the case's `commitment` to `all_on`."
        )


def require_unseen_days(replayed: Samples, trained_on: Sequence[Samples]) -> None:
    """A design that joins wind to a load series of another year meets the wind's days by calendar date."""
    held_out = set(replayed.meta.get("held_out_days", []))
    years, dates = (
        {day[:4] for day in (*held_out, *replayed.meta.get("training_days", []))},
        {day[5:] for day in held_out},
    )
    for days in (samples.meta.get("training_days", []) for samples in trained_on):
        if seen := [day for day in days if day in held_out or (day[:4] not in years and day[5:] in dates)]:
            raise InputError(f"designs: one trains on days that the replay holds out: {listing(seen)}.")


def require_same_demand(grid: Grid, hour: Hour) -> None:
    if not np.allclose(grid.buses.demand, hour.demand, rtol=0, atol=1e-6):
        raise InputError(
            f"designs: one was cleared on another demand than {grid.source} has at the period's snapshots. Set `time` "
            "to the start of an hourly snapshot."
        )
