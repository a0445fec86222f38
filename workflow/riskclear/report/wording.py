"""Numbers and lists, as a sentence or a table writes them."""

import math
from collections.abc import Iterable


def number(value: float) -> str:
    if isinstance(value, int):
        return f"{value:,}".replace("-", "−")
    if not math.isfinite(value):
        return "–"
    if 5e-5 < abs(value) < 0.01:
        return f"{value:.{1 - math.floor(math.log10(abs(value)))}f}".replace("-", "−")
    return f"{round(value, 2) + 0.0:,.2f}".replace("-", "−")


def whole(value: float) -> float:
    """So that a table shows a whole number without decimals."""
    return round(value) if abs(value - round(value)) < 1e-6 else value


def hours_text(hours: float) -> str:
    digits = f"{hours:,.2f}".rstrip("0").rstrip(".")
    return f"{digits} hour{'s' * (digits != '1')}"


def amount(value: float, units: str = "$") -> str:
    """For a sentence, where cents beside thousands are noise: $1,234/h, −$5.20 or 0.42 MWh."""
    if units == "%":
        return percent(value / 100)
    if not units.startswith("$"):
        return f"{number(round(value) if 1000 <= abs(value) < math.inf else value)} {units}"
    digits = f"{abs(value):,.0f}" if abs(value) >= 1000 else f"{abs(value):.2f}"
    return f"{'−' * bool(value <= -0.005)}${digits}{units[1:]}"


def brief(value: float, units: str = "$") -> str:
    """For a headline, where millions are rounded too: $6.01M, $412.3M or $1.75B."""
    if value == 0 and units in ("MW", "MWh"):
        return f"0 {units}"
    if not units.startswith("$") or not 1e6 <= abs(value) < math.inf:
        return amount(value, units)
    size, letter = (abs(value) / 1e6, "M") if abs(value) < 1e9 else (abs(value) / 1e9, "B")
    return f"{'−' * bool(value < 0)}${size:,.{2 if size < 100 else 1}f}{letter}{units[1:]}"


def signed(value: float, units: str = "$") -> str:
    is_large_energy = units == "MWh" and 100 <= abs(value) < math.inf
    return "+" * bool(value >= 0.005) + brief(round(value) if is_large_energy else value, units)


def percent(share: float) -> str:
    """With two digits, however small it is: 6.0% or 0.028%."""
    if not 1e-8 < abs(share) < 0.01:
        return f"{abs(share) if abs(share) < 0.01 else share:,.1%}".replace("-", "−")
    return f"{share:.{-1 - math.floor(math.log10(abs(share)))}%}".replace("-", "−")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def quoted(name: str) -> str:
    return f"“{name}”"


def joined(names: Iterable[str], most: int = 4) -> str:
    """As in a sentence: "a, b and c". Names that have commas are set apart by semicolons."""
    names = list(names)
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    if len(names) < 2:
        return "".join(names)
    if any(", " in name for name in names):
        return f"{'; '.join(names[:-1])}; and {names[-1]}"
    return f"{', '.join(names[:-1])} and {names[-1]}"
