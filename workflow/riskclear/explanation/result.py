"""An explanation, and how it reads."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from riskclear.errors import listing, printable
from riskclear.explanation.parts import ENERGY, ERRORS, INTACT, LOSSES, OUTAGE
from riskclear.explanation.replayed import CONGESTION

COLUMNS = ["part", "outage", "limit", "direction", "stage", "flow", "shadow_price", "shift_factor", "amount"]
_ROWS = 10
_WIDTH = 100
_CAUSES = {
    LOSSES: "Losses",
    INTACT: "Limits of the intact grid",
    OUTAGE: "Limits after outages",
    ERRORS: "Limits after forecast errors",
    CONGESTION: "The grid's limits",
}
_TITLES = ("Part", "Limit", "Flow, MW", "Shadow price", "Shift factor", "$/MWh")


@dataclass(frozen=True, repr=False, eq=False)
class PriceExplanation:
    """Print it to read it. Prices are in $/MWh, and power in MW."""

    bus: str
    price: float
    scheme: str
    point: dict[str, str]
    """The case, the swept values and the time."""
    reference_bus: str | None
    parts: pd.DataFrame
    """Its column `amount` adds up to the price."""
    marginal_units: pd.DataFrame | None
    """None where they cannot be known."""
    notes: list[str]

    def __repr__(self) -> str:
        return self.text()

    def text(self, rows: int | None = _ROWS) -> str:
        """With the largest `rows` parts one by one, and the others summed; or with None, all one by one."""
        place = ", ".join(f"{dim}={label}" for dim, label in {"scheme": self.scheme, **self.point}.items())
        paragraphs = [
            _wrapped(f"The price at bus {self.bus} is {dollars(self.price)}/MWh ({place})."),
            _wrapped(" ".join([*self._causes(), *self._largest_limit()])),
            self._table(rows),
            _wrapped(self._by_outage()),
            self._units(rows),
            "\n".join(_wrapped(note, "- ") for note in self.notes),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def _causes(self) -> list[str]:
        totals = self.parts.groupby("part").amount.sum()
        if ENERGY not in totals:
            return []
        named = f", {self.reference_bus}" if self.reference_bus else ""
        sentences = [f"Energy costs {dollars(totals[ENERGY])}/MWh at the reference bus{named}."]
        for part, cause in _CAUSES.items():
            if _cents(amount := totals.get(part, 0)):
                sentences.append(f"{cause} {'add' if amount > 0 else 'take off'} {dollars(abs(amount))}.")
        if self.reference_bus == self.bus:
            sentences.append("This is that bus, so its price is all energy. Another `reference_bus` would split it.")
        elif not any(map(_cents, self.parts.amount[1:])):
            sentences.append("No limit sets this bus apart from that one.")
        return sentences

    def _largest_limit(self) -> list[str]:
        limits = self.parts.dropna(subset="shift_factor")
        if limits.empty or not _cents((row := limits.iloc[0]).amount):
            return []
        state = {INTACT: "in the intact grid", ERRORS: "after forecast errors", OUTAGE: f"if {row.outage} is lost"}
        change = f"{'puts' if row.shift_factor > 0 else 'takes'} {abs(row.shift_factor):.4g} MW"
        return [
            f"The limit that matters most is {row.limit}, {state[row.part]}.",
            f"One more MW of demand at bus {self.bus} {change} {'on' if row.shift_factor > 0 else 'off'} it, and each "
            f"MW of that limit is worth {dollars(row.shadow_price)}/MWh.",
        ]

    def _table(self, rows: int | None) -> str:
        is_limit = self.parts.shift_factor.notna()
        is_shown = ~is_limit | (is_limit.cumsum() <= (len(self.parts) if rows is None else rows))
        lines = [_cells(row) for row in self.parts[is_shown].itertuples()]
        shown = sum(map(_cents, self.parts.amount[is_shown]))
        if len(others := self.parts.amount[~is_shown]):
            count = f"{len(others):,} more {'limit' if len(others) == 1 else 'limits'}"
            lines.append(("others", count, "", "", "", _figure(others.sum())))
            shown += _cents(others.sum())
        if rounding := _cents(self.price) - shown:
            lines.append(("rounding", "", "", "", "", _figure(rounding / 100)))
        return _aligned([_TITLES, *lines, ("price", "", "", "", "", _figure(self.price))], left=2)

    def _by_outage(self) -> str:
        """Only where the table has several rows for some outage."""
        outages = self.parts[self.parts.part == OUTAGE]
        if outages.outage[outages.amount.abs() >= 0.005].is_unique:
            return ""
        totals = outages.groupby("outage").amount.sum().sort_values(key=abs, ascending=False)
        named = [f"{outage} ({dollars(total)})" for outage, total in totals.items() if _cents(total)]
        return f"By outage: {listing(named, 5)}." if named else ""

    def _units(self, rows: int | None) -> str:
        if (units := self.marginal_units) is None:
            return ""
        if units.empty:
            return _wrapped(
                "No unit is marginal: none has an offer that equals the price that it earns. The next MW would change "
                "something else as well, such as a reserve, another interval, or what happens after an outage."
            )
        lines = [
            (f"{unit.kind} {unit.name}".strip(), unit.bus, f"{unit.output:,.1f}", _figure(unit.offer))
            for unit in units[:rows].itertuples()
        ]
        more = f"\nand {len(units) - len(lines):,} more" if len(units) > len(lines) else ""
        return _aligned([("Marginal unit", "Bus", "Output, MW", "Offer, $/MWh"), *lines], left=2) + more


def dollars(amount: float) -> str:
    return f"{'-' if _cents(amount) < 0 else ''}${_figure(abs(amount))}"


def _cents(amount: float) -> int:
    return round(100 * amount)


def _figure(amount: float) -> str:
    return f"{_cents(amount) / 100:,.2f}"


def _cells(row: Any) -> tuple[str, ...]:
    part = row.part if row.part != OUTAGE else f"loss of {row.outage}"
    if row.outage in ("all outages", "other outages"):
        part = row.outage
    if pd.isna(row.shift_factor):
        return part, row.limit, "", "", "", _figure(row.amount)
    limit = ", ".join(filter(None, [f"{row.limit} ({row.direction})", row.stage]))
    shift_factor = f"{round(row.shift_factor, 4) + 0.0:.4f}"
    return part, limit, f"{row.flow:,.1f}", _figure(row.shadow_price), shift_factor, _figure(row.amount)


def _aligned(lines: Sequence[Sequence[str]], left: int) -> str:
    """The first line has the titles. The first `left` columns are text, and those with nothing in them are dropped."""
    columns = []
    for index, cells in enumerate(zip(*lines, strict=True)):
        column = [printable(cell) for cell in cells]
        if any(column[1:]):
            width = max(map(len, column))
            columns.append([cell.ljust(width) if index < left else cell.rjust(width) for cell in column])
    return "\n".join("  ".join(cells) for cells in zip(*columns, strict=True))


def _wrapped(text: str, bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, bullet, " " * len(bullet), break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(printable(text))
