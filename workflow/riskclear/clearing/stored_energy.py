"""What a record says of storage beside its schedule: what its energy is worth, and how that energy is handed on."""

from collections.abc import Sequence

import numpy as np

from riskclear.arrays import Floats, one_earlier
from riskclear.cubes.record import TEXT, Record, Variable
from riskclear.errors import InputError, listing
from riskclear.solvers.highs import LinearProgram
from riskclear.system.model import System

STORED_ENERGY = {
    "storage_bus": Variable(("storage",), TEXT, "The storage unit's bus", per_case=True),
    "storage_value": Variable(("storage",), "$/MWh", "What one more MWh in it would save: the dual of its balance"),
    "state_of_charge_before": Variable(("storage",), "MWh", "Energy that it holds as the interval begins"),
    "cycle_energy": Variable(("storage",), "MWh", "What a cyclic unit began the period with; NaN for any other"),
    "final_credit": Variable((), "$/h", "Taken off the objective: the `final_value` of the energy that is left"),
    "storage_value_kept": Variable(
        ("storage",), "$/MWh", "What a MWh that is carried out of the interval is worth", audit_only=True
    ),
    "window_size": Variable((), "1", "How many intervals were cleared together", audit_only=True),
}
NOTICED_MW = 1e-3


def hand_overs(window: System, energy: Floats, value: Floats) -> dict[str, Floats]:
    """By interval, from the `state_of_charge` and `storage_value` of a whole window; both NaN without a schedule."""
    storage = window.storage
    assert storage is not None
    ends, (before, cycle) = storage.ends(window.hours, window.state), window.state.stored(len(storage))
    at_closing = energy[ends.closing]
    before = np.where(ends.opens_cycle, at_closing, np.where(np.isnan(before), storage.initial_energy, before))
    lasting = storage.retention(window.hours) * value
    kept = np.vstack([lasting[1:], storage.final_value[-1]])
    kept[ends.closing] += lasting[0] * ends.opens_cycle
    earlier = one_earlier(energy, before)
    return {
        "state_of_charge_before": np.where(np.isnan(earlier), before, earlier),
        "cycle_energy": np.broadcast_to(np.where(ends.opens_cycle, at_closing, cycle), energy.shape),
        "storage_value_kept": kept,
        "final_credit": np.append(0 * energy[:-1, 0], storage.final_worth(energy[-1]) / window.hours),
        "window_size": np.full(len(window), len(window)),
    }


def fill_hand_overs(records: Sequence[Record], window: System) -> None:
    """Into the records of all the intervals of a window, which hold their schedules, costs and `storage_value`."""
    if not window.storage:
        return
    energy, value = (np.array([record[name] for record in records]) for name in ("state_of_charge", "storage_value"))
    by_name = hand_overs(window, energy, value)
    for index, record in enumerate(records):
        record.fill(**{name: values[index] for name, values in by_name.items()})
        record.fill(objective=record["objective"] - record["final_credit"])


def require_storage_plan(window: System) -> None:
    """For a market that sheds load and overloads lines, where only storage can leave a window without a schedule."""
    if storage := window.storage:
        lp, controls = LinearProgram(), storage.controls
        columns = lp.add_columns(controls.cost, controls.lower, controls.upper)
        storage.link_intervals(lp, columns, window.hours, window.state)
        lp.set_costs(columns, 0)
        if lp.solve() == "infeasible":
            raise InputError(
                f"{window.source}: from {window.times[0]}, its storage cannot keep to its limits of energy at any "
                "price. Check `final_mwh`, and any state of charge that the case sets, against the limits of power."
            ) from None


def storage_notes(record: Record, system: System) -> list[str]:
    if not (storage := system.storage):
        return []
    notes = []
    both_ways = np.atleast_2d(np.minimum(record["storage_charge"], record["storage_discharge"]))
    if len(wasting := storage.names[(both_ways > NOTICED_MW).any(axis=0)]):
        notes.append(
            "Some storage charges and discharges at once, which wastes energy, and pays where prices are negative: "
            f"{listing(wasting)}."
        )
    must_refill = storage.is_cyclic | ((storage.final_energy >= storage.initial_energy) & (storage.final_energy > 0))
    if "time" not in record.labels and must_refill.any():
        notes.append(
            "Storage that is cyclic, or whose `final_mwh` is no less than its initial energy, cannot draw on what it "
            f"holds in a single moment: {listing(storage.names[must_refill])}. Set `hours`, or lower `final_mwh`."
        )
    must_gain = ~storage.is_cyclic & (storage.final_energy > storage.initial_energy)
    if record["status"] == "infeasible" and must_gain.any():
        notes.append(
            "Some storage has a `final_mwh` above its initial energy, and may lack the time or the supply to reach it: "
            f"{listing(storage.names[must_gain])}."
        )
    return notes


def notes_on_windows(system: System) -> list[str]:
    """For a period of several windows."""
    if not (storage := system.storage):
        return []
    notes = []
    if storage.is_cyclic.any():
        notes.append(
            "The period has several windows, so cyclic storage returns to its opening level in the first, and is held "
            "to that level at the end of the later ones. For one cycle over the period, set `window_hours` to `hours`."
        )
    is_kept = storage.is_cyclic | ~np.isnan(storage.final_energy) | storage.final_value.any(axis=0)
    if not is_kept.all():
        notes.append(
            "The period has several windows, and none gains by leaving energy for the next in storage that is not "
            f"cyclic and has neither `final_mwh` nor `final_value`: {listing(storage.names[~is_kept])}."
        )
    return notes
