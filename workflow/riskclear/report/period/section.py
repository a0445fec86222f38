"""The answer and the details of one series of a period."""

import numpy as np

from riskclear.report.answer import Answer
from riskclear.report.bids import bid_blocks
from riskclear.report.blocks import MOST_DOWNLOADED, Block, Bullets, Choice, Heading, Text
from riskclear.report.caveats import caveats
from riskclear.report.charts import PALETTE
from riskclear.report.market_layout import Risk
from riskclear.report.money import money_blocks
from riskclear.report.period import sentences
from riskclear.report.period.answer import period_answer
from riskclear.report.period.duration import duration_chart
from riskclear.report.period.gains import Accounts, accounts_at, gain_blocks, level_blocks
from riskclear.report.period.intervals import intervals_of, zone_prices
from riskclear.report.period.point import Point, branch_table, calendars, costliest_table, price_span
from riskclear.report.period.sweep import sweep_charts, totals_tables, trouble_sentences
from riskclear.report.period.totals import Totals, distinct_schemes, totals_of
from riskclear.report.reserves import reserve_blocks
from riskclear.report.series import Series, evenly_spread
from riskclear.report.storage import storage_blocks

# A study's share of the page: this many points in detail, or as many as have this many hours or buses in all.
_DETAILED_POINTS, _DETAILED_HOURS, _DETAILED_BUSES = 36, 12 * 8784, 40_000
_MOST_IN_A_SERIES = 12


class PeriodPages:
    """Shares the page's size among a study's series."""

    def __init__(self, series_count: int, risk: Risk | None) -> None:
        self._series_count, self._risk, self._used = series_count, risk, 0.0

    def contents(self, series: Series) -> tuple[Answer, list[Block]]:
        totals = totals_of(series, self._risk)
        troubles, names = trouble_sentences(series, totals), series.point_names
        warnings: list[Block] = [*(Text(text, is_warning=True) for text in troubles), *caveats(series, {})]
        along_sweep = [*totals_tables(series, totals, self._risk), *sweep_charts(series, totals)]
        solved = [index for index, each in enumerate(totals) if each.solved_hours]
        if not solved:
            return Answer("No hour has a schedule."), [*warnings, *along_sweep]

        base = series.first if series.first in solved else solved[0]
        other = series.contrast(base, solved, [each.cost / (each.solved_hours or np.nan) for each in totals])
        main = [sentences.level(names[base] if series.axis else None, totals[base])]
        further = []
        if other != base:
            main.append(sentences.change(names[base], totals[base], names[other], totals[other]))
            gains, per_hour = _gains(series, totals, base, other)
            further += sentences.winners(gains, per_hour=per_hour)
        in_detail: list[Block] = [Text("The page has no room for these points in detail; the cube has them all.")]
        points: dict[int, Point] = {}
        if shown := self._shown(solved, base, other, max(each.hours for each in totals), series.data.sizes["bus"]):
            points, in_detail = self._in_detail(series, totals, shown, base, other)
            further += sentences.peaks(points[other], self._risk, is_named=bool(series.axis))
        further += sentences.solvency(names, totals, distinct_schemes(series.data, totals))
        summary = Bullets([*main, *further])
        return period_answer(series, totals, base, other, points.get(other)), [
            *warnings,
            summary,
            *along_sweep,
            *in_detail,
        ]

    def _shown(self, solved: list[int], base: int, other: int, hours: float, buses: int) -> list[int]:
        """The two points that the answer compares, and as many between as there is room for."""
        size = max(1 / _DETAILED_POINTS, hours / _DETAILED_HOURS, min(buses, MOST_DOWNLOADED) / _DETAILED_BUSES)
        if self._used >= 1:
            return []
        count = min(int(1 / size / self._series_count), _MOST_IN_A_SERIES)
        shown = _including(solved, {base, other}, count)
        self._used += size * len(shown)
        return shown

    def _in_detail(
        self, series: Series, totals: list[Totals], shown: list[int], base: int, other: int
    ) -> tuple[dict[int, Point], list[Block]]:
        points, zone_charts = {}, {}
        for index, intervals in zip(shown, intervals_of(series, shown, self._risk), strict=True):
            data = series.point(index)
            price, by_zone = zone_prices(data, intervals, len(PALETTE))
            points[index] = Point(series.point_names[index], data, intervals, price)
            curves = {f"zone {zone}": (own, intervals.has_market_prices) for zone, own in by_zone.items()}
            caption = "Each zone's price is the mean of its buses', weighted by load."
            caption += f" The {len(curves)} largest zones." * (len(curves) < int(data.zone_energy.count()))
            title = "Price duration curves by zone"
            zone_charts[index] = [duration_chart(title, caption, curves, is_wide=True)] if len(curves) > 1 else []

        span, options = price_span(list(points.values())), {}
        for index, point in points.items():
            if index == base:
                earnings = level_blocks(accounts_at(point.data, per_hour=False))
            else:
                gains, per_hour = _gains(series, totals, base, index)
                earnings = gain_blocks(gains, points[base].name, per_hour=per_hour)
            options[point.name] = [
                *calendars(point, span, self._risk),
                *zone_charts[index],
                costliest_table(point, self._risk),
                branch_table(point),
                *earnings,
                *storage_blocks(point.data),
                *bid_blocks(point.data),
                *reserve_blocks(point.data),
                *money_blocks(point.data),
            ]
        drawn = [points[index] for index in _including(shown, {base, other}, len(PALETTE))]
        curves = {point.name: (point.price, point.intervals.has_market_prices) for point in drawn}
        caption = "Prices from the highest to the lowest. Each is the mean over the zones, weighted by their energy."
        blocks: list[Block] = [duration_chart("Price duration curves", caption, curves, is_wide=True)]
        blocks.append(Heading("Hour by hour, and who gains"))
        if len(shown) < (count := sum(each.solved_hours > 0 for each in totals)):
            blocks.append(Text(f"These are drawn for {len(shown)} of {count:,} points; the cube has all."))
        blocks += [Choice("Point", options, shown.index(other))] if series.axis else options[points[base].name]
        return points, blocks


def _including(among: list[int], needed: set[int], count: int) -> list[int]:
    """About evenly spread, with each needed point in the place of its nearest."""
    chosen = set(evenly_spread(among, max(count, len(needed))))
    for index in sorted(needed - chosen):
        chosen.remove(min(chosen - needed, key=lambda each: abs(each - index)))
        chosen.add(index)
    return sorted(chosen)


def _gains(series: Series, totals: list[Totals], base: int, index: int) -> tuple[Accounts, bool]:
    """And whether they are per hour, as they must be between points that cover different hours."""
    per_hour = totals[base].coverage != totals[index].coverage
    own, first = (accounts_at(series.point(each), per_hour=per_hour) for each in (index, base))
    return own.less(first), per_hour
