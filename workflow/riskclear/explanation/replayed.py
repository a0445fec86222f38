"""Comparisons and simulations, whose cubes keep prices but none of the shadow prices behind them."""

import json

from riskclear.config.simulation import SIMULATION
from riskclear.explanation.choice import SIMULATED_PRICES
from riskclear.explanation.cleared_case import ClearedCase
from riskclear.explanation.parts import ENERGY, NOISE, TOGETHER, Account, Part
from riskclear.explanation.point import Point

CONGESTION, UNSPLIT = "congestion", "not split"


def price_variable(point: Point) -> str:
    return SIMULATED_PRICES[point.scheme] if point.market == SIMULATION else "price"


def add_what_is_kept(account: Account, point: Point, case: ClearedCase | None) -> None:
    """Congestion, intact and after outages together, is whatever sets a bus apart from the reference bus."""
    prices = point.by("bus", price_variable(point))
    price = float(prices[point.bus])
    if prices.max() - prices.min() <= NOISE and len(prices) > 1:
        account.parts.append(Part(ENERGY, price))
    elif case is not None and (reference := case.system.buses.names[case.reference]) in prices:
        account.parts.append(Part(ENERGY, float(prices[reference])))
        account.add_whole(Part(CONGESTION, price - float(prices[reference]), limit=TOGETHER))
    else:
        account.parts.append(Part(UNSPLIT, price))
    account.notes += _of_simulation(point) if point.market == SIMULATION else _of_comparison(point)


def _of_comparison(point: Point) -> list[str]:
    design = json.dumps(point.settings["designs"][point.chosen["design"]], ensure_ascii=False)
    return [
        "A comparison keeps no shadow prices, so it cannot say which limits, outages and units set this price. To "
        f"have them, run the design as a study of its own, on the same case and times, and explain that: {design}."
    ]


def _of_simulation(point: Point) -> list[str]:
    notes, shed = [], point.by("bus", "load_shed")
    figures = (
        (shed[shed > 0].sum(), "{:,.1f} MW of load were shed"),
        (-shed[shed < 0].sum(), "{:,.1f} MW were dumped"),
        (point.verdict("capacity_out"), "units of {:,.1f} MW had failed"),
        (point.verdict("branches_out"), "on average {:.3g} branches were out"),
        (point.verdict("curtailed_power"), "{:,.1f} MW of wind and sun were not taken"),
    )
    if point.scheme == "real-time":
        events = [text.format(amount) for amount, text in figures if amount and amount > 0.05]
        notes.append("This price is the hour's mean." + f" In that hour, {'; '.join(events)}." * bool(events))
    return [
        *notes,
        "A simulation keeps no shadow prices, so it cannot say which limits, outages and units set this price. To see "
        f"which tend to, run the design's {point.scheme} market as a study of its own at this `time`, and explain "
        "that. Its price may differ, as it knows neither the simulation's state nor its forecast errors and failures.",
    ]
