"""Comparisons and simulations, whose cubes keep prices but none of the shadow prices behind them."""

import json
from typing import Any

from riskclear.config.simulation import SIMULATION
from riskclear.explanation.choice import SIMULATED_PRICES
from riskclear.explanation.cleared_case import ClearedCase
from riskclear.explanation.parts import ENERGY, NOISE, TOGETHER, Account, Part
from riskclear.explanation.point import Point
from riskclear.markets import market_named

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
    if design := point.settings["designs"].get(point.chosen["design"]):  # the user may have renamed it
        study = _one_market(point, design) if point.market == SIMULATION else design
        account.notes.append(f"That study's settings: {json.dumps(study, ensure_ascii=False)}")


def _of_comparison(point: Point) -> list[str]:
    return [
        "A comparison keeps no shadow prices, so it cannot say which limits, outages and units set this price. To "
        "have them, run the design as a study of its own, on the same case and times, and explain that."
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
        f"which tend to, run the design's {point.scheme} market as a study of its own, and explain that. Its price may "
        "differ, as it knows neither the simulation's state nor its forecast errors and failures.",
    ]


def _one_market(point: Point, design: dict[str, Any]) -> dict[str, Any]:
    """One market of a simulated design: real time at this hour, or the day ahead from this day's start."""
    is_day_ahead, time = point.scheme == "day-ahead", point.chosen["time"]
    stated = design["day_ahead" if is_day_ahead else "real_time"]
    known = market_named(stated["market"]).settings.load().model_fields
    study = {key: value for key, value in stated.items() if key in known and key != "lookahead_hours"}
    if is_day_ahead and point.day_start:
        time = point.day_start
    return study | {"cases": [point.chosen["case"]], "time": time}
