"""A period along a sweep: the totals of each point, and the hours that a reader must not trust."""

from collections.abc import Callable, Sequence

import numpy as np

from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.charts import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, Trace, figure, line
from riskclear.report.market_layout import Risk
from riskclear.report.period.intervals import TROUBLES
from riskclear.report.period.totals import Totals, distinct_schemes
from riskclear.report.series import Series, prices_of
from riskclear.report.wording import hours_text, whole

_ALWAYS_COUNTED = ("relaxed", "infeasible", "failed")
_CONSEQUENCES = {
    "relaxed": "relaxed: a limit is exceeded at a penalty",
    "infeasible": "infeasible: no schedule meets the limits. Every total leaves those hours out",
    "time_limit": "stopped by a limit on time or steps: any schedule is the best found, and its prices are approximate",
    "unproven": "not proven optimal: the schedule and prices are sound, but a cheaper schedule may exist",
    "failed": "not to be relied on, because the audit failed. The totals include those hours",
}


def trouble_sentences(series: Series, totals: list[Totals]) -> list[str]:
    sentences = []
    for kind, consequence in _CONSEQUENCES.items():
        hours = np.array([each.trouble_hours[kind] for each in totals])
        if not hours.any():
            continue
        worst = int(hours.argmax())
        where = f"With {series.point_names[worst]}, " if series.axis else ""
        count, verb = hours_text(hours[worst]).partition(" ")[0], "is" if hours[worst] == 1 else "are"
        sentence = f"{where}{count} of {hours_text(totals[worst].hours)} {verb} {consequence}."
        if others := [index for index in np.flatnonzero(hours).tolist() if index != worst]:
            sentence += f" There are such hours{series.where(others)} too."
        sentences.append(sentence)
    return sentences


def totals_tables(series: Series, totals: list[Totals], risk: Risk | None) -> list[Block]:
    def column(of: Callable[[Totals], float]) -> list[float]:
        return [float(of(each)) for each in totals]

    schemes, names = distinct_schemes(series.data, totals), series.point_names if series.axis else ["the period"]
    money: dict[str, Sequence[str | float]] = {
        "Point": names,
        "Cost ($)": column(lambda each: each.cost),
        "Loads pay ($)": column(lambda each: each.load_payment),
        "Mean price ($/MWh)": column(lambda each: each.mean_price),
        "Generators' revenue ($)": column(lambda each: each.revenue),
        "Uplift ($)": column(lambda each: each.uplift),
    }
    for scheme, place in reversed(schemes.items()):
        heading = f"Operator's balance{f', {scheme}' * bool(scheme)} ($)"
        money[heading] = [float(each.balance[place]) for each in totals]
    if np.isfinite(emissions := column(lambda each: each.emissions)).any():
        money["Emissions (t CO₂)"] = emissions
    caption = (
        "Cost is that of energy and reserves, as offered. Uplift repays generators for profit that the schedule makes "
        "them forgo. The operator's balance is what loads pay, less revenue and uplift."
    )
    caption += f" Payments are at the {prices_of(list(schemes)[-1])}." * (len(schemes) > 1)
    caption += " Farms count as generators." * ("farm" in series.data.dims)
    caption += " Revenue and uplift include those of storage." * ("storage" in series.data.dims)
    caption += " The case gives no emission rates." * (not np.isfinite(emissions).any())

    quality: dict[str, Sequence[str | float]] = {"Point": names, "Hours": [whole(each.hours) for each in totals]}
    for kind, words in TROUBLES.items():
        hours = [whole(each.trouble_hours[kind]) for each in totals]
        if any(hours) or kind in _ALWAYS_COUNTED:
            quality[f"{words} (h)"] = hours
    if risk:
        quality["Risk ($)"] = column(lambda each: each.risk)
    if np.nansum(shed := column(lambda each: each.expected_shed)) > 0:
        quality["Expected load shed (MWh)"] = shed
    quality["Objective ($)"] = series.values("objective").tolist()
    quality["Audit"] = [verdict.split(":")[0] for verdict in series.values("audit").tolist()]
    meaning = "The objective is the cost with any risk and penalties; it is given only if every hour has a schedule."
    return [
        Table("Totals", money, caption),
        Table("Hours and risk" if risk else "Hours", quality, f"{risk.meaning} {meaning}" if risk else meaning),
    ]


def sweep_charts(series: Series, totals: list[Totals]) -> list[Block]:
    solved = [each for each in totals if each.solved_hours]
    if len(solved) < 2:
        return []
    per_hour = len({each.coverage for each in solved}) > 1
    money, energy, mass = ("$/h", "MW", "t/h") if per_hour else ("$", "MWh", "t")
    hours = np.array([(each.solved_hours or np.nan) if per_hour else 1 for each in totals])

    def along(name: str, values: Sequence[float], colour: str) -> Trace:
        return line(name, series.x, (np.array(values) / hours).round(4), colour, flagged=series.flagged)

    def chart(title: str, caption: str, traces: list[Trace], y_title: str, *, from_zero: bool = False) -> Chart:
        return Chart(title, caption, figure(traces, series.x_title, y_title, from_zero=from_zero))

    cost = [along("Cost", [each.cost for each in totals], GREY)]
    paid = [
        along("Loads pay", [each.load_payment for each in totals], ORANGE),
        along("Generators receive", [each.revenue + each.uplift for each in totals], BLUE),
    ]
    schemes = distinct_schemes(series.data, totals)
    balance = [
        along(scheme or "Balance", [each.balance[place] for each in totals], colour)
        for (scheme, place), colour in zip(reversed(schemes.items()), PALETTE, strict=False)
    ]
    blocks: list[Block] = [
        chart("Cost", "Of energy and reserves, without penalties.", cost, f"Cost ({money})"),
        chart("Payments", "Generators receive revenue and uplift.", paid, f"Money ({money})"),
        chart("The operator's balance", "Below zero, it runs a deficit.", balance, f"Money ({money})", from_zero=True),
    ]
    if any(each.expected_shed > 0 for each in solved):
        shed = [along("Load shed", [each.expected_shed for each in totals], PURPLE)]
        caption = "What outages cut off, weighted by their probability."
        blocks.append(chart("Expected load shed", caption, shed, f"Load shed ({energy})", from_zero=True))
    if any(np.isfinite(each.emissions) for each in solved):
        emitted = [along("Emissions", [each.emissions for each in totals], GREEN)]
        blocks.append(chart("Emissions", "Of carbon dioxide, by the schedule.", emitted, f"Emissions ({mass})"))
    notes = []
    if per_hour:
        notes.append("The points have schedules for different hours, so these charts show means per hour.")
    if any(series.flagged):
        notes.append("A cross marks a point of which some hours are not optimal.")
    return [Text(" ".join(notes)), *blocks] if notes else blocks
