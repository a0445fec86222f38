"""Generators' emissions of carbon dioxide."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.cases.tables import Component


def emission_rates(units: Component) -> Floats:
    """In tonnes for each MWh of output. They are all NaN if the case states none."""
    rates = units.numbers("co2_rate", np.nan)
    return rates if np.isnan(rates).all() else np.nan_to_num(rates)
