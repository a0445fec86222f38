"""A period's findings, in plain words."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.report.market_layout import Risk
from riskclear.report.period.gains import Accounts
from riskclear.report.period.point import Point
from riskclear.report.period.totals import Totals
from riskclear.report.wording import amount, hours_text

_SCHEME_WORDS = {
    "N-LMP": "prices that ignore outages (N-LMP)",
    "S-LMP": "prices that include outages (S-LMP)",
}


def level(name: str | None, totals: Totals) -> str:
    over = hours_text(totals.solved_hours) + " with a schedule" * (totals.solved_hours < totals.hours)
    what = "energy and reserves cost" if totals.reserve_cost else "energy costs"
    sentence = f"{f'With {name}, over' if name else 'Over'} {over}, {what} {amount(totals.cost)}"
    sentence += f" and loads pay {amount(totals.load_payment)}"
    if np.isfinite(totals.mean_price):
        sentence += f", or {amount(totals.mean_price, '$/MWh')}"
    if np.isfinite(totals.emissions):
        sentence += f"; generators emit {totals.emissions:,.0f} t of CO₂"
    return f"{sentence}."


def change(base_name: str, base: Totals, name: str, totals: Totals) -> str:
    per_hour = base.coverage != totals.coverage
    hours = np.array([base.solved_hours, totals.solved_hours]) if per_hour else np.ones(2)
    money, energy, mass = ("$/h", "MW", "t/h") if per_hour else ("$", "MWh", "t")
    measures = [
        ("the cost", (base.cost, totals.cost), money),
        ("the loads' bill", (base.load_payment, totals.load_payment), money),
    ]
    if np.isfinite(base.emissions + totals.emissions):
        measures.append(("the CO₂ emitted", (base.emissions, totals.emissions), mass))
    if base.expected_shed or totals.expected_shed:
        shed = base.expected_shed, totals.expected_shed
        measures.append(("the demand that outages are expected to cut off", shed, energy))
    *others, last = (f"{words} {_moved(np.array(ends) / hours, units)}" for words, ends, units in measures)
    sentence = f"From {base_name} to {name}, {', '.join(others)}{',' * (len(others) > 1)} and {last}."
    return sentence + " These are means per hour, as the two have schedules for different hours." * per_hour


def _moved(ends: Floats, units: str) -> str:
    before, after = ends
    if abs(after - before) < (0.005 if "$" in units else 5e-5):
        return "stays the same"
    share = abs(after / before - 1) if before > 0 else np.nan
    in_percent = "" if np.isnan(share) else f" ({share:.1%})"
    if share < 0.001:
        in_percent = " (under 0.1%)"
    elif 0 < after < 0.001 * before:
        in_percent = " (over 99.9%)"
    return f"{'rises' if after > before else 'falls'} by {amount(abs(after - before), units)}{in_percent}"


def winners(gains: Accounts, *, per_hour: bool) -> list[str]:
    units, sentences = "$/h" if per_hour else "$", []
    savings = {f"zone {zone}": -paid for zone, paid in gains.zone_payment.items()}
    profits = {
        name if gains.grouping == "carrier" else f"generator {name}": gain for name, gain in gains.profit.items()
    }
    for party, amounts in (("generators", profits), ("loads", savings if len(savings) > 1 else {})):
        parts = []
        for sign, words in ((1, "gains"), (-1, "loses")):
            size, name = max(((sign * gain, name) for name, gain in amounts.items()), default=(0, ""))
            if size >= 0.005:
                parts.append(f"{name} {words} most ({amount(size, units)})")
        if parts:
            sentences.append(f"Among {party}, {' and '.join(parts)}.")
    return sentences


def peaks(point: Point, risk: Risk | None, *, is_named: bool) -> list[str]:
    intervals, where = point.intervals, f"With {point.name}, the" if is_named else "The"
    sentences = []
    if len(intervals.hours) > 1:
        top = point.costliest_hours()[0]
        start, cost = intervals.hour_name(intervals.hours[top]), intervals.hourly(intervals.cost)[top]
        sentences.append(f"{where} costliest hour starts at {start} and costs {amount(cost)}.{_price_range(point)}")
        if risk and np.nanmax(hourly := intervals.hourly(intervals.risk)) >= 0.005:
            falling = np.cumsum(np.sort(hourly[hourly > 0])[::-1])
            count = int(np.searchsorted(falling, falling[-1] / 2)) + 1
            sentences.append(
                f"{risk.name} is highest at {intervals.hour_name(intervals.hours[np.nanargmax(hourly)])}, and half of "
                f"it falls in {count:,} of the {hours_text(np.isfinite(hourly).sum())}."
            )
    if not len(binding := point.binding_branches()):
        return [*sentences, "No branch limits the dispatch in any hour."]
    branch = point.data[["binding_hours", "branch_from", "branch_to"]].isel(branch=binding[0])
    return [
        *sentences,
        f"Branch {branch.branch.item()}, between buses {branch.branch_from.item()} and {branch.branch_to.item()}, "
        f"limits the dispatch most often: for {hours_text(branch.binding_hours.item())}.",
    ]


def _price_range(point: Point) -> str:
    is_sound = point.intervals.has_market_prices
    if not is_sound.any():
        return ""
    price = point.intervals.hourly(np.where(is_sound, point.price, np.nan))
    low, high = (amount(end, "$/MWh") for end in (np.nanmin(price), np.nanmax(price)))
    sentence = f" The mean price is {low} in every hour" if low == high else f" Hourly prices run from {low} to {high}"
    return sentence + ", doubtful hours aside" * bool((point.intervals.is_solved & ~is_sound).any()) + "."


def solvency(names: list[str], totals: list[Totals], schemes: dict[str, int]) -> list[str]:
    """Only hours whose prices are market prices support a claim about money."""
    priced = [index for index, each in enumerate(totals) if each.market_priced_hours]
    if not priced:
        return []
    parts = []
    for scheme, place in schemes.items():
        balance = np.array([totals[index].market_priced_balance[place] for index in priced])
        outcome = "covers its payments" + " at every point" * (1 < len(priced) == len(totals))
        if count := int((balance < -0.005).sum()):
            outcome = f"runs a deficit of {'up to ' * (count > 1)}{amount(-balance.min())}"
            if len(totals) > 1:
                outcome += f" at {count:,} of {len(totals):,} points, the largest" * (count > 1)
                outcome += f" with {names[priced[int(balance.argmin())]]}"
        parts.append(f"under {_SCHEME_WORDS.get(scheme, scheme)} " * bool(scheme) + f"the operator {outcome}")
    sentence = "; ".join(parts)
    if any(each.market_priced_hours < each.solved_hours for each in totals):
        sentence = f"counting only the hours that are optimal and pass the audit, {sentence}"
    return [f"{sentence[0].upper()}{sentence[1:]}."]
