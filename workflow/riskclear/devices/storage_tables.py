"""PyPSA's storage units and stores, checked, and put in the same terms."""

import numpy as np

from riskclear.arrays import Bools, Floats, Labels
from riskclear.cases.storage import STORAGE_LISTS
from riskclear.cases.tables import Component
from riskclear.cases.unlimited import scaled
from riskclear.network.from_tables import CaseReader

Fields = dict[str, np.ndarray]
"""Those of `Storage`, by name."""
_ROUNDING = 1e-9


def read_storage(case: CaseReader) -> Fields:
    """The storage units that are in service, and then the stores."""
    units, stores = (case.network[name] for name in STORAGE_LISTS)
    parts, (unit_names, store_names) = [], cube_names(units.names, stores.names)
    for table, read, names in ((units, _of_units, unit_names), (stores, _of_stores, store_names)):
        kept, (bus,) = case.in_service(table, "bus")
        fields = read(_Columns(case, table, kept))
        in_service = {name: values[..., kept] for name, values in fields.items()}
        parts.append(in_service | {"names": names[kept], "file_names": names, "bus": bus})
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def cube_names(units: Labels, stores: Labels) -> tuple[Labels, Labels]:
    """PyPSA lets a storage unit and a store share a name; the cube cannot."""
    if np.intersect1d(units, stores).size:
        return np.char.add("unit ", units), np.char.add("store ", stores)
    return units, stores


class _Columns:
    """One table's values by interval. Only the rows that are in service must be valid."""

    def __init__(self, case: CaseReader, table: Component, kept: Bools) -> None:
        self.case, self.table, self.kept = case, table, kept

    def require(self, valid: Bools, cause: str) -> None:
        self.table.require(np.atleast_2d(valid).all(axis=0) | ~self.kept, cause)

    def finite(self, column: str, default: float = 0.0) -> Floats:
        values = self.case.by_time(self.table, column, default)
        self.require(np.isfinite(values), f"its `{column}` is infinite")
        return values

    def not_negative(self, column: str, default: float = 0.0) -> Floats:
        values = self.finite(column, default)
        self.require(values >= 0, f"its `{column}` is negative")
        return values

    def stated(self, column: str) -> Floats:
        """NaN where nothing is."""
        values = self.case.by_time(self.table, column, np.nan)
        self.require(~np.isinf(values), f"its `{column}` is infinite")
        return values

    def fixed(self, limits: Floats, level: Floats, column: str) -> Floats:
        """Lower and upper limits, which are both the `level` that a column sets, where it sets one."""
        slack = _ROUNDING * np.abs(level)
        is_outside = (level < limits[0] - slack) | (level > limits[1] + slack)
        self.require(~is_outside, f"its `{column}` lies outside its limits")
        return np.where(np.isnan(level), limits, level)


def _of_units(columns: _Columns) -> Fields:
    size, max_hours = columns.not_negative("p_nom"), columns.table.numbers("max_hours", 1)
    columns.require(max_hours >= 0, "its `max_hours` is negative")
    charge_share, nothing = -columns.finite("p_min_pu", -1), np.zeros(size.shape)
    columns.require(charge_share >= 0, "its `p_min_pu`, which is the limit on charging, is above zero")
    discharge = np.array([nothing, scaled(size, columns.not_negative("p_max_pu", 1))])
    charge = np.array([nothing, scaled(size, charge_share)])
    energy = np.array([nothing, scaled(max_hours, size)])
    discharge_efficiency = columns.finite("efficiency_dispatch", 1)
    columns.require(discharge_efficiency > 0, "its `efficiency_dispatch` must be above zero")
    return {
        "charge_efficiency": columns.not_negative("efficiency_store", 1),
        "discharge_efficiency": discharge_efficiency,
        "inflow": columns.finite("inflow"),
        "charge_cost": nothing,
        "spill_cost": columns.finite("spill_cost"),
        "initial_energy": columns.finite("state_of_charge_initial")[0],
        "is_cyclic": columns.table.flags("cyclic_state_of_charge", False),
    } | _of_either(
        columns,
        columns.fixed(discharge, columns.stated("p_dispatch_set"), "p_dispatch_set"),
        columns.fixed(charge, columns.stated("p_store_set"), "p_store_set"),
        columns.fixed(energy, columns.stated("state_of_charge_set"), "state_of_charge_set"),
    )


def _of_stores(columns: _Columns) -> Fields:
    """A store has no limit on its power and no losses on the way. It earns its `marginal_cost` back as it fills."""
    size = columns.table.numbers("e_nom")
    columns.require(size >= 0, "its `e_nom` is negative")
    energy = scaled(size, np.array([columns.finite("e_min_pu"), columns.finite("e_max_pu", 1)]))
    columns.require(energy[0] <= energy[1], "its `e_min_pu` is above its `e_max_pu`")
    columns.require((energy[0] < np.inf) & (energy[1] > -np.inf), "its energy is forced to be infinite")
    nothing = np.zeros(energy[0].shape)
    power = np.array([nothing, nothing + np.inf])
    return {
        "charge_efficiency": nothing + 1,
        "discharge_efficiency": nothing + 1,
        "inflow": nothing,
        "charge_cost": -columns.finite("marginal_cost"),
        "spill_cost": nothing,
        "initial_energy": columns.finite("e_initial")[0],
        "is_cyclic": columns.table.flags("e_cyclic", False),
    } | _of_either(columns, power, power, columns.fixed(energy, columns.stated("e_set"), "e_set"))


def _of_either(columns: _Columns, discharge: Floats, charge: Floats, energy: Floats) -> Fields:
    """The three limits are each the lower and then the upper."""
    given, standing_loss = columns.stated("p_set"), columns.not_negative("standing_loss")
    columns.require(standing_loss <= 1, "its `standing_loss` is above 1")
    columns.require(~columns.table.has_profile("final_mwh"), "its `final_mwh` is one number, and cannot be a series")
    discharge = columns.fixed(discharge, np.maximum(given, 0), "p_set")
    charge = columns.fixed(charge, np.maximum(-given, 0), "p_set")
    return {
        "min_discharge": discharge[0],
        "max_discharge": discharge[1],
        "min_charge": charge[0],
        "max_charge": charge[1],
        "min_energy": energy[0],
        "max_energy": energy[1],
        "standing_loss": standing_loss,
        "time_weight": columns.not_negative("time_weight", 1),
        "discharge_cost": columns.finite("marginal_cost"),
        "holding_cost": columns.finite("marginal_cost_storage"),
        "final_value": columns.finite("final_value"),
        "planned_energy": columns.finite("planned_mwh"),
        "shortfall_cost": columns.not_negative("shortfall_cost"),
        "final_energy": columns.stated("final_mwh")[0],
        "final_is_default": columns.table.flags("final_is_default", False),
    }
