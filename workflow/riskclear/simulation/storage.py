"""Storage across the two markets.

Real time sees an interval at a time, so it is told what energy is worth, by the day-ahead plan. Energy below the plan's
level is worth the sale that would be given up for it. Energy above that level is worth a little less than the plan's
own value. So storage follows its plan, unless a price makes it better not to.
"""

import numpy as np

from riskclear.arrays import Floats, Ints, one_earlier
from riskclear.cases.storage import STORAGE_LISTS
from riskclear.cases.tables import NetworkTables
from riskclear.devices.state import State
from riskclear.devices.storage import Storage
from riskclear.simulation.edits import with_columns, with_series
from riskclear.simulation.plan import Plan
from riskclear.system.model import System

_INITIAL = dict(zip(STORAGE_LISTS, ("state_of_charge_initial", "e_initial"), strict=True))
_CYCLIC = dict(zip(STORAGE_LISTS, ("cyclic_state_of_charge", "e_cyclic"), strict=True))
_SET_LEVEL = dict(zip(STORAGE_LISTS, ("state_of_charge_set", "e_set"), strict=True))
# In $/MWh, on either side of the plan's value. Without it, a tie could move storage off its plan for no gain.
_MARGIN = 0.01
_ROUNDING_MW = 1e-6


def first_energy(storage: Storage) -> Floats:
    """As the case says. A cyclic store has no such figure, and begins half full."""
    half_full = np.nan_to_num((storage.min_energy[0] + storage.max_energy[0]) / 2, posinf=0, neginf=0)
    return np.where(storage.is_cyclic, half_full, storage.initial_energy)


def with_stored_energy(tables: NetworkTables, fleet: System, state: State, hours: float = 1.0) -> NetworkTables:
    """Tables that begin with the state's energy, and may end with any."""
    if not (storage := fleet.storage):
        return tables
    # The markets take no standing loss off the energy that they begin with.
    held = first_energy(storage) if state.stored_energy is None else state.stored_energy * storage.retention(hours)[0]
    for name, rows, own in _tables(tables, storage):
        initial = np.zeros(len(tables[name]))
        initial[rows] = held[own]
        columns = {_INITIAL[name]: initial, _CYCLIC[name]: np.zeros(len(initial), bool)}
        tables = with_columns(tables, name, final_mwh=np.full(len(initial), np.nan), **columns)
    return tables


def with_final_energy(tables: NetworkTables, day: System, state: State) -> NetworkTables:
    """A day-ahead market leaves the case's final energy, or what a cycle began with, as far as it can reach that."""
    storage = day.storage
    assert storage is not None
    opening = first_energy(storage)
    wanted = np.where(storage.is_cyclic, np.fmax(opening, storage.final_energy), storage.final_energy)
    most = opening if state.stored_energy is None else state.stored_energy
    filling = storage.max_charge * storage.charge_efficiency - storage.min_discharge / storage.discharge_efficiency
    gains = storage.time_weight * (storage.inflow + filling)
    for kept, gain, room in zip(storage.retention(1.0), gains, storage.max_energy, strict=True):
        most = np.fmin(kept * most + gain, room)
    for name, rows, own in _tables(tables, storage):
        least = np.full(len(tables[name]), np.nan)
        least[rows] = np.minimum(wanted, most)[own]
        tables = with_columns(tables, name, final_mwh=least)
    return tables


def valued_by(tables: NetworkTables, plan: Plan, ends: Floats) -> NetworkTables:
    """`ends` says when each snapshot ends, in hours from the start of the plan."""
    if not (storage := plan.system.storage):
        return tables
    record, last = plan.record, len(plan.hours) - 1
    hour, coming = np.minimum(np.ceil(ends).astype(int) - 1, last), np.minimum(ends.astype(int), last)
    energy = record["state_of_charge"]
    before = one_earlier(energy, record["state_of_charge_before"][0])
    planned = before[hour] + np.minimum(ends - hour, 1)[:, None] * (energy - before)[hour]
    value = record["storage_value"][coming] - _MARGIN
    shortfall = np.maximum(_cheapest_later_sale(plan, storage)[coming] - value, 2 * _MARGIN)
    for name, rows, own in _tables(tables, storage):
        # A level that the case sets is in the plan. A market that sees one interval could not be held to it.
        tables = with_columns(tables, name, **{_SET_LEVEL[name]: np.full(len(tables[name]), np.nan)})
        for column, values in (("final_value", value), ("planned_mwh", planned), ("shortfall_cost", shortfall)):
            tables = with_series(tables, name, column, rows, values[:, own])
    return tables


def _cheapest_later_sale(plan: Plan, storage: Storage) -> Floats:
    """By hour: the least that a stored MWh earns in the plan's sales from then on; minus infinity if there are none."""
    earned = (plan.record["price"][:, 0, storage.bus] - storage.discharge_cost) * storage.discharge_efficiency
    sales = np.where(plan.record["storage_dispatch"] > _ROUNDING_MW, earned, np.inf)
    cheapest = np.minimum.accumulate(sales[::-1])[::-1]
    return np.where(np.isinf(cheapest), -np.inf, cheapest)


def _tables(tables: NetworkTables, storage: Storage) -> list[tuple[str, Ints, Ints]]:
    """Each table that has some of it, with their rows there, and their places among the storage."""
    found, first = [], 0
    for name in STORAGE_LISTS:
        names = storage.file_names[first : first + len(tables[name])]
        first += len(names)
        if len(rows := np.flatnonzero(np.isin(names, storage.names))):
            found.append((name, rows, np.flatnonzero(np.isin(storage.names, names))))
    return found
