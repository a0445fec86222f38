"""Auditing a cleared point after changing it."""

import json
from copy import deepcopy

import numpy as np

from riskclear.markets import parse_settings
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.clear_point import clear_point
from riskclear.stages.in_memory import prepare_inputs
from tests.kit.running import tables_of


class Cleared:
    def __init__(self, case, **settings):
        checked = parse_settings(settings)
        self.inputs = prepare_inputs(tables_of(case), checked)
        self.record = clear_point(self.inputs, checked)

    def settled(self, change=None, **claimed):
        """Payments follow the change, so that the accounts still add up. `claimed` replaces stored settings."""
        record, inputs = deepcopy(self.record), self.inputs
        record.attrs["settings"] = json.dumps(json.loads(record.attrs["settings"]) | claimed)
        if change:
            change(record.values)
        return settle_point(inputs.network, record, inputs.samples, inputs.outages)

    def verdict(self, change=None, **claimed):
        return self.settled(change, **claimed)["audit"].item()


def nudge(name, amount):
    """Add to the largest value."""

    def change(values):
        values[name].flat[np.nanargmax(np.abs(values[name]))] += amount

    return change


def scale(name, factor, where=...):
    def change(values):
        values[name][where] *= factor

    return change


def shift_prices(amount, where=...):
    def change(values):
        for name in ("price", "price_energy", "generator_price"):
            values[name][where] += amount

    return change
