"""The few figures that sum up a point: what it costs, what risk it leaves, and what energy sells for."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from riskclear.comparison.estimates import interval
from riskclear.config.comparison import COMPARISON
from riskclear.config.simulation import SIMULATION
from riskclear.cubes import noise
from riskclear.cubes.mean_price import mean_load_prices
from riskclear.launch.terminal.screen import Column
from riskclear.launch.terminal.stored_points import Position, StoredPoints
from riskclear.markets import market_named

NOTHING = "-"


def _mean(values: np.ndarray) -> float:
    return float(values.mean())


@dataclass(frozen=True)
class Figure:
    variable: str
    title: str
    combine: Callable[[np.ndarray], float] = _mean
    """Makes one number of a point's values, by interval or by element."""

    def column(self, points: StoredPoints, positions: Sequence[Position], spare: int = 0) -> Column:
        known = [values[~np.isnan(values)] for values in (points.at(self.variable, each) for each in positions)]
        numbers = [self.combine(values) if values.size else math.nan for values in known]
        return Column(self.title, amounts(numbers, points.units(self.variable)), is_number=True, spare=spare)


# Of each of these lists, a market's table has the first that its cube holds.
_COSTS = (
    Figure("day_ahead_cost", "Day-ahead cost"),
    Figure("generator_cost", "Energy cost", np.sum),
    Figure("nominal_cost", "Energy cost"),
)
_RISKS = (
    Figure("expected_load_shed", "Mean shed"),
    Figure("consumer_cost", "Consumer risk"),
    Figure("branch_violation_rate", "Overloads", np.max),
    Figure("violation_rate", "Violations", np.max),
)
_RISKS_OF_WINDOWS = (Figure("violation_rate", "Violations"),)
_OF_DESIGNS = {
    COMPARISON: (
        Figure("expected_cost", "Expected cost"),
        Figure("cvar_cost", "CVaR of cost"),
        Figure("expected_unserved_energy", "Unserved"),
    ),
    SIMULATION: (
        Figure("total_cost", "Total cost"),
        Figure("unserved_energy", "Unserved"),
        Figure("consumer_payment", "Consumers pay"),
    ),
}


def has_designs(points: StoredPoints) -> bool:
    return points.market in _OF_DESIGNS


def main_figure(points: StoredPoints) -> Figure:
    """It has one value for each point."""
    return _OF_DESIGNS[points.market][0] if has_designs(points) else Figure("objective", "Objective")


def figures(points: StoredPoints, positions: Sequence[Position]) -> list[Column]:
    """Where there is little room, what tells of risk is kept longest."""
    main = main_figure(points).column(points, positions)
    if has_designs(points):
        _, risk, other = _OF_DESIGNS[points.market]
        against = _against(points, positions) if len(points.labels("design")) > 1 else []
        return [main, *against, risk.column(points, positions, spare=1), other.column(points, positions, spare=3)]
    prices = amounts(_mean_prices(points, positions), "$/MWh")
    columns = [main, Column("Mean price", prices, is_number=True, spare=2)]
    risks = _RISKS_OF_WINDOWS if "window_status" in points else _RISKS
    for choices, spare in ((risks, 1), (_COSTS, 3)):
        if figure := next((figure for figure in choices if figure.variable in points), None):
            column = figure.column(points, positions, spare)
            columns += [column] if column.cells != main.cells else []
    return columns


def default_scheme(points: StoredPoints) -> str:
    return market_named(points.market).schemes[-1]


def _mean_prices(points: StoredPoints, positions: Sequence[Position]) -> list[float]:
    scheme = {"scheme": points.labels("scheme").index(default_scheme(points))}

    def read(name: str) -> np.ndarray:
        return np.array([points.at(name, {**position, **scheme}) for position in positions])

    return list(mean_load_prices(points.dimensions, read))


def _against(points: StoredPoints, positions: Sequence[Position]) -> list[Column]:
    judged = [against_first(points, position) for position in positions]
    differences = amounts([difference for difference, _ in judged], "$", has_sign=True)
    cells = [text if position["design"] else "" for text, position in zip(differences, positions, strict=True)]
    return [Column("Difference", cells, is_number=True, spare=2), Column("Verdict", [verdict for _, verdict in judged])]


def against_first(points: StoredPoints, position: Position) -> tuple[float, str]:
    """How much more a design costs than the study's first, and whether that could be luck."""
    if not position["design"]:
        return math.nan, "reference"
    first, cost = {**position, "design": 0}, main_figure(points).variable
    difference = float(points.at(cost, position) - points.at(cost, first))
    if math.isnan(difference):
        return difference, NOTHING
    if points.market == COMPARISON:
        by_batch = points.at(f"{cost}_by_batch", position) - points.at(f"{cost}_by_batch", first)
        low, high = interval(by_batch, json.loads(points.attribute("settings"))["confidence"])
        return difference, noise.verdict(difference, low, high, "$")
    low, high = points.at(f"{cost}_difference_interval", position)
    verdict = noise.verdict(difference, low, high, "$")
    gaps, costs = (
        np.array([points.at(name, first), points.at(name, position)])
        for name in ("gap_by_day", "day_ahead_cost_by_day")
    )
    if verdict in ("higher", "lower") and abs(difference) < noise.left_open_by_solver(gaps, costs):
        return difference, f"{verdict}, within mip_gap"
    return difference, verdict


def amounts(values: Sequence[float], units: str, *, has_sign: bool = False) -> list[str]:
    """With the same decimals, so that they line up. Cents beside thousands are noise."""
    if units == "1":
        values, units = [100 * value for value in values], "%"
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    decimals = 0 if largest >= 1000 and units != "$/MWh" else 2
    if 0 < largest < 0.1 and not units.startswith("$"):
        decimals = 4
    return [_amount(value, units, decimals, "+" if has_sign else "") for value in values]


def _amount(value: float, units: str, decimals: int, plus: str) -> str:
    if math.isnan(value):
        return NOTHING
    rounded = round(value, decimals)
    sign, digits = "-" if rounded < 0 else plus if rounded > 0 else "", f"{abs(rounded):,.{decimals}f}"
    if units.startswith("$"):
        return f"{sign}${digits}{units[1:]}"
    return f"{sign}{digits}{units if units == '%' else f' {units}'}"
