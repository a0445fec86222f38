"""The answer of a simulation: each design's main figures against the first design's, and what is in doubt."""

import json

import numpy as np
import xarray as xr

from riskclear.cubes import luck
from riskclear.report.answer import Answer, FigureRow, KeyFigure
from riskclear.report.blocks import Chart
from riskclear.report.charts import BLUE, bars, figure
from riskclear.report.doubts import AUDIT_FAILED, STATUS_WORDS
from riskclear.report.simulation.differences import MEASURES, Difference, difference_chart, names_of, setting
from riskclear.report.wording import amount, brief, joined, number, percent, quoted, signed

_MOST_DESIGNS = 5
_LEAST_MWH = 5e-4
_STATUS_MEANINGS = {
    "infeasible": "The real-time market had no schedule, and plain dispatch stood in, under {}.",
    "time_limit": "A limit on time or rounds stopped a search under {}.",
    "relaxed": "Load is shed, power is dumped, or a penalised limit is exceeded under {}.",
    "unproven": "The day-ahead commitment is not proven within its mip_gap under {}.",
}


def answer(designs: xr.Dataset) -> Answer:
    names = [quoted(name) for name in names_of(designs)]
    others = range(1, min(len(names), _MOST_DESIGNS))
    levels = [KeyFigure(title, brief(designs[name].values[0], designs[name].units)) for name, title in MEASURES.items()]
    rows = [FigureRow(names[0], levels, _flags(designs, 0))]
    failures = luck.failures(designs.capacity_out.values, designs.branches_out.values)
    if not others:
        return Answer(_alone(designs), rows, _daily_cost(designs), [*_prices(designs), *failures])
    for index in others:
        figures = [_figure(title, Difference.of(designs, index, measure)) for measure, title in MEASURES.items()]
        flags = _flags(designs, index) + [f"{AUDIT_FAILED} for {names[0]}"] * (AUDIT_FAILED in rows[0].flags)
        rows.append(FigureRow(f"{names[index]}, against {names[0]}", figures, flags))
    notes = [f"Each range is a {100 * setting(designs, 'confidence'):g}% confidence interval."]
    of_case = json.loads(designs.attrs["notes"])[designs.case.item()]
    notes += [*_prices(designs), *failures, *luck.untested_hedges(of_case, designs.unserved_energy.values)]
    if len(names) > _MOST_DESIGNS:
        notes.append(f"These are the first {_MOST_DESIGNS} of {len(names):,} designs; the details have all.")
    sentence = _all_in_the_noise(designs) or " ".join(_against_first(designs, index) for index in others)
    return Answer(f"Over {_days(designs.day.size)}, {sentence}", rows, difference_chart(designs, "total_cost"), notes)


def _prices(designs: xr.Dataset) -> list[str]:
    means = [designs[f"{market}_mean_price"].mean("time").values for market in ("day_ahead", "real_time")]
    by_design = [
        f"{amount(day_ahead)} and {amount(real_time)} under {quoted(name)}"
        for name, day_ahead, real_time in zip(names_of(designs)[:_MOST_DESIGNS], *means, strict=False)
        if np.isfinite(day_ahead + real_time)
    ]
    return [f"Mean prices per MWh, day ahead and in real time: {'; '.join(by_design)}."] if by_design else []


def _days(count: int) -> str:
    return f"{count:,} day{'s' * (count > 1)}"


def _alone(designs: xr.Dataset) -> str:
    unserved = designs.unserved_energy.item()
    served = f"leaves {brief(unserved, 'MWh')} unserved" if unserved else "serves all the load"
    cost = brief(designs.total_cost.item())
    return f"Over {_days(designs.day.size)}, {quoted(names_of(designs)[0])} costs {cost}, and {served}."


def _all_in_the_noise(designs: xr.Dataset) -> str:
    """One sentence for several designs, if none clearly differs from the first in cost or in unserved energy."""
    (first, *names), others = map(quoted, names_of(designs)), range(1, designs.design.size)
    costs, unserved = (
        [Difference.of(designs, index, name) for index in others] for name in ("total_cost", "unserved_energy")
    )
    if (
        not 1 < len(costs) < _MOST_DESIGNS
        or any(each.verdict != "within the noise" for each in costs)
        or any(each.is_clear for each in unserved)
    ):
        return ""
    sizes = [f"{name} costs {_more_or_less(designs, cost)}" for name, cost in zip(names, costs, strict=True)]
    return f"no design is clearly cheaper or dearer than {first}. {joined(sizes)}, but that is within the noise."


def _more_or_less(designs: xr.Dataset, cost: Difference) -> str:
    whole = abs(designs.total_cost.values[0])
    share = f" ({percent(abs(cost.value) / whole)})" if abs(cost.value) < whole else ""
    return f"{brief(abs(cost.value))}{share} {'more' if cost.value > 0 else 'less'}"


def _against_first(designs: xr.Dataset, index: int) -> str:
    cost = Difference.of(designs, index, "total_cost")
    first, name = (quoted(names_of(designs)[each]) for each in (0, index))
    if cost.is_none:
        sentence = f"{name} costs the same{f' as {first}' * (index == 1)}."
    else:
        sentence = f"{name} costs {_more_or_less(designs, cost)}" + f" than {first}" * (index == 1)
        if np.isnan(cost.low):
            sentence += "; one day cannot tell whether that is luck"
        elif not cost.is_clear:
            sentence += ", which is within the noise"
        sentence += "."
    if (unserved := Difference.of(designs, index, "unserved_energy")).is_clear:
        sentence += (
            f" It leaves {brief(abs(unserved.value), 'MWh')} {'more' if unserved.value > 0 else 'less'} unserved."
        )
    return sentence


def _figure(label: str, difference: Difference) -> KeyFigure:
    if difference.is_none:
        return KeyFigure(label, "the same", is_faint=True)
    notes = [] if difference.is_clear else [difference.verdict]
    if not np.isnan(difference.low):
        low, high = (signed(end, difference.units) for end in (difference.low, difference.high))
        notes.append(f"{low.removesuffix(' MWh')} to {high}")
    return KeyFigure(label, signed(difference.value, difference.units), notes, is_faint=not difference.is_clear)


def _flags(designs: xr.Dataset, index: int) -> list[str]:
    verdict, statuses = designs.audit.values[index], designs.status_by_day.isel(design=index).values
    flags = [] if verdict == "passed" else [f"audit {verdict.partition(':')[0]}"]
    counts = {word: int((statuses == status).sum()) for status, word in STATUS_WORDS.items()}
    return flags + [f"{word} on {_days(count)}" for word, count in counts.items() if count]


def _daily_cost(designs: xr.Dataset) -> Chart:
    trace = bars("Cost", designs.day.values.tolist(), designs.total_cost_by_day.isel(design=0).values.round(), BLUE)
    drawing = figure([trace], "", "Cost ($)", from_zero=True)
    drawing["layout"]["xaxis"]["nticks"] = 6
    drawing["layout"]["height"] = 200
    return Chart("The cost of each day", "Production, starts and shed load.", drawing)


def _days_with_shedding(designs: xr.Dataset) -> str:
    """Words to follow the counts of the relaxed days, of which many may only exceed a limit."""
    relaxed = (designs.status_by_day == "relaxed").sum("day").values
    shedding = (designs.unserved_energy_by_day > _LEAST_MWH).sum("day").values[relaxed > 0]
    if not shedding.any():
        return " No load is shed on those days."
    return f" Load is shed on {joined((f'{count:,}' for count in shedding), 8)} of them."


def warnings(designs: xr.Dataset) -> list[str]:
    texts, names = [], [quoted(name) for name in names_of(designs)]
    for name, verdict in zip(names, designs.audit.values.tolist(), strict=True):
        if verdict.startswith("failed"):
            texts.append(f"Do not rely on {name}: its audit {verdict}.")
        elif verdict != "passed":
            texts.append(f"The audit of {name} is {verdict}.")
    for status, meaning in _STATUS_MEANINGS.items():
        counts = (designs.status_by_day == status).sum("day").values.tolist()
        if found := [f"{name} on {_days(count)}" for name, count in zip(names, counts, strict=True) if count]:
            texts.append(
                meaning.format(joined(found, 8)) + (_days_with_shedding(designs) if status == "relaxed" else "")
            )
    costs = {name: Difference.of(designs, index, "total_cost") for index, name in enumerate(names)}
    if unsure := [name for name, each in costs.items() if each.is_clear and abs(each.value) < each.solver_noise]:
        texts.append(
            f"The difference in cost of {joined(unsure, 8)} is less than the commitments' proven gaps add up to. A "
            "smaller mip_gap would show whether the solver has a part in it."
        )
    if dumping := np.array(names)[designs.dumped_energy.values > _LEAST_MWH].tolist():
        most = number(designs.dumped_energy.max().item())
        texts.append(
            f"Up to {most} MWh that nothing could take is dumped under {joined(dumping, 8)}. It is not costed."
        )
    return texts
