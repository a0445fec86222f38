"""Settings that name buses, generators or outages, checked against a case before any job starts."""

from collections.abc import Iterable

from riskclear import markets
from riskclear.cases.loading import load_tables
from riskclear.comparison.fairness import require_same_units
from riskclear.config.case import CaseSettings
from riskclear.config.market import MarketSettings
from riskclear.config.messages import SettingError
from riskclear.markets.inputs import Inputs, market_grid
from riskclear.network.contingencies import outages_for


def check_against_grid(name: str, case: CaseSettings, points: Iterable[MarketSettings], compared: list[str]) -> None:
    """`compared` lists the markets of a comparison's designs."""
    network = load_tables(case)
    require_same_units(network, compared)
    for settings in points:
        try:
            grid = market_grid(network, settings)
            grid.price_reference(settings.reference_bus)
            markets.module(settings.market, "clearing").check(
                Inputs(network, grid, outages_for(grid, settings)), settings
            )
        except SettingError as error:
            raise SettingError(error.location, f"for '{name}', {error.cause}") from None
