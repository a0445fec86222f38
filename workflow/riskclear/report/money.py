"""Who pays whom at one point, in any market."""

from collections.abc import Sequence

import xarray as xr

from riskclear.report.blocks import Block, Chart, Table
from riskclear.report.charts import BLUE, GREEN, GREY, ORANGE, RED, plain
from riskclear.report.payment_table import payment_table
from riskclear.report.price_table import price_table
from riskclear.report.series import interval_hours, is_period, prices_of
from riskclear.report.wording import brief

_PARTIES = {
    "Loads": ("load_payment", "reactive_load_payment"),
    "Generators: energy": ("energy_payment",),
    "Generators: reactive power": ("reactive_payment",),
    "Generators: reserve": ("reserve_payment",),
    "Generators: regulation": ("regulation_payment",),
    "Farms": ("farm_payment",),
    "Storage": ("storage_payment", "storage_reserve_payment"),
}


def device_revenues(period: xr.Dataset) -> dict[str, str]:
    """The names of a period's totals such as `farm_revenue`, by the dimension of each device but generators."""
    return {str(dim): f"{dim}_revenue" for dim in period.dims if f"{dim}_revenue" in period and dim != "generator"}


def plural(device: str) -> str:
    return device if device == "storage" else f"{device}s"


def _period_receipts(point: xr.Dataset) -> dict[str, xr.DataArray]:
    return {
        "Loads": -point.zone_payment.sum("zone"),
        "Generators: revenue": point.generator_revenue.sum("generator"),
        **{plural(dim).capitalize(): point[name].sum(dim) for dim, name in device_revenues(point).items()},
        "Generators: uplift": point.generator_uplift.sum("generator"),
        **({"Storage: uplift": point.storage_uplift.sum("storage")} if "storage_uplift" in point else {}),
        "The operator": point.operator_revenue.compute(),
    }


def receipts(point: xr.Dataset) -> tuple[dict[str, xr.DataArray], str]:
    """By party and scheme, summing to zero; and their units."""
    if is_period(point):
        return _period_receipts(point), "$"
    hours = interval_hours(point) if "window_status" in point else 1

    def total(*names: str) -> xr.DataArray:
        each = [
            point[name].sum([dim for dim in point[name].dims if dim != "scheme"]) for name in names if name in point
        ]
        return hours * sum(each[1:], each[0])

    parties = {party: total(*names) for party, names in _PARTIES.items() if names[0] in point}
    parties["Loads"] = -parties["Loads"]
    parties["Generators: uplift"] = total("merchandising_surplus") - total("total_revenue")
    if "storage_lost_opportunity_cost" in point:
        parties["Storage: uplift"] = total("storage_lost_opportunity_cost")
        parties["Generators: uplift"] -= parties["Storage: uplift"]
    parties["The operator"] = total("total_revenue")
    return parties, "$" if "time" in point.dims else "$/h"


def money_blocks(point: xr.Dataset) -> list[Block]:
    """Prices by bus, payments by generator, and the payments of all parties."""
    if "convex_hull_cost" in point and point.convex_hull_cost.isnull():  # a sweep asks for them elsewhere
        point = point.drop_sel(scheme="CHP")
    return [price_table(point), payment_table(point), *_party_blocks(point)]


def _party_blocks(point: xr.Dataset) -> list[Block]:
    parties, units = receipts(point)
    schemes = point.scheme.values.tolist()
    parties = {
        party: amounts for party, amounts in parties.items() if abs(amounts).max() >= 0.005 or party == "The operator"
    }
    columns: dict[str, Sequence[str | float]] = {"Party": list(parties)} | {
        f"{scheme} ({units})": [float(amounts[index]) for amounts in parties.values()]
        for index, scheme in enumerate(schemes)
    }
    caption = (
        "What each receives; below zero, it pays. Uplift covers lost opportunity, and the operator keeps the rest."
    )
    last = {party: float(amounts[-1]) for party, amounts in parties.items() if abs(amounts[-1]) >= 0.005}
    table = Table("Payments by party", columns, caption, is_half=bool(last))
    if not last:
        return [table]
    return [Chart("Who pays whom", f"Under the {prices_of(schemes[-1])}.", _flows(last, units)), table]


def _flows(amounts: dict[str, float], units: str) -> dict[str, object]:
    def colour(party: str) -> str:
        if party == "The operator":
            return GREEN if amounts[party] > 0 else RED
        return ORANGE if amounts[party] < 0 else BLUE

    words = {"The operator": "Operator keeps" if amounts.get("The operator", 0) > 0 else "Operator's deficit"}
    labels = [
        "",
        *(f"{plain(words.get(party, party))}<br>{brief(abs(paid), units)}" for party, paid in amounts.items()),
    ]
    pays = [amount < 0 for amount in amounts.values()]
    link = {
        "source": [node if is_payer else 0 for node, is_payer in enumerate(pays, 1)],
        "target": [0 if is_payer else node for node, is_payer in enumerate(pays, 1)],
        "value": [abs(amount) for amount in amounts.values()],
        "color": "#e4e8ec",
    }
    node = {"label": labels, "color": [GREY, *map(colour, amounts)], "pad": 32, "thickness": 12, "line": {"width": 0}}
    layout = {"margin": {"l": 5, "r": 30, "t": 20, "b": 20}, "height": max(40 + 48 * len(amounts), 240)}
    return {
        "data": [{"type": "sankey", "node": node, "link": link, "arrangement": "fixed"}],
        "layout": layout | {"modebar": {"orientation": "v"}},
    }
