"""Generators' output and its offered cost in a linopy model."""

from dataclasses import dataclass

import pandas as pd
from linopy import LinearExpression, Model, Variable

from riskclear.devices.offers import Offers
from riskclear.solvers.modelling import along, sum_into


@dataclass(frozen=True)
class Output:
    power: Variable
    cost: LinearExpression
    """Above the cost of every unit's lowest output."""


def add_output(model: Model, name: str, offers: Offers, states: list[pd.Index]) -> Output:
    """Output along `unit` and any `states`, as the sum of its offer's segments."""
    dim, unit = f"{name}_segment", pd.RangeIndex(len(offers.floor_cost), name="unit")
    power = model.add_variables(coords=[*states, unit], name=name)
    segment = pd.RangeIndex(len(offers.owner), name=dim)
    fill = model.add_variables(0, along(dim, offers.end - offers.start), [*states, segment], f"{name}_fill")
    filled = sum_into(1 * fill, dim, offers.owner, unit)
    model.add_constraints(power - filled == along("unit", offers.start[offers.first]), name=f"{name}_segments")
    return Output(power, (fill * along(dim, offers.slope)).sum(dim))
