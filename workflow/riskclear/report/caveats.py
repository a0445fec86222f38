"""What a reader must know before trusting a number."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from riskclear.report.blocks import Block, Text
from riskclear.report.doubts import has_open_gap, has_unproven_audit, pricing_runs, starts_with
from riskclear.report.reserves import shortage_warnings
from riskclear.report.series import Series, is_period
from riskclear.report.wording import amount, number

_MOST_FAILURES = 5
STATUS_MEANINGS = {
    "relaxed": "Relaxed{}: no schedule meets every flow limit at a cost below the penalty for exceeding it.",
    "infeasible": "Infeasible{}: no schedule meets the hard limits, so there are no prices.",
    "time_limit": "Stopped by a limit on time or steps{}: any schedule shown is the best found, and its prices are "
    "approximate.",
}


def caveats(series: Series, meanings: Mapping[str, str]) -> list[Text]:
    """Each of the `meanings` of a status has a place for the points that have it."""
    status, texts = np.array(series.status), _audit_caveats(series)
    texts += [meaning.format(series.where(status == kind)) for kind, meaning in meanings.items() if kind in status]
    texts += _pricing_caveats(series)
    if "infeasibility" in series.data and (mismatch := np.nan_to_num(series.values("infeasibility")).max()) > 1e-6:
        texts.append(f"Even with no outage, {number(mismatch)} MW cannot be delivered within the normal limits.")
    is_untold = (status == "unproven") & ("unproven" not in meanings) & (not is_period(series.data))
    if (unproven := has_open_gap(series) | is_untold).any():
        texts.append(f"Not proven optimal{series.where(unproven)}; the cube gives the gap.")
    return [*(Text(text, is_warning=True) for text in texts), *shortage_warnings(series), *_model_caveats(series)]


def _audit_caveats(series: Series) -> list[str]:
    verdicts = series.values("audit").tolist()
    failed = np.flatnonzero(starts_with(verdicts, "failed")).tolist()
    texts = [
        f"Do not rely on the result{series.where([point])}: its audit {verdicts[point]}."
        for point in failed[:_MOST_FAILURES]
    ]
    if len(failed) > _MOST_FAILURES:
        texts.append(f"The audit failed at {len(failed) - _MOST_FAILURES:,} more points; the cube gives the reasons.")
    if (unproven := has_unproven_audit(series)).any():
        reason = verdicts[unproven.argmax()].partition(": ")[2]
        texts.append(f"The audit found no fault{series.where(unproven)}, but is unproven: {reason}.")
    return texts


def _pricing_caveats(series: Series) -> list[str]:
    if series.axis == "design":
        return []
    status, has_run, texts = np.array(series.status), pricing_runs(series), []
    if (is_driven := np.isnan(has_run) & (status == "relaxed")).any():
        texts.append(
            f"A penalty drives the relaxed prices and payments{series.where(is_driven)}, so they are not market "
            "prices. The setting pricing_penalty keeps the schedule, and takes the prices from a pricing run."
        )
    if (has_run == 1).any():
        texts.append(
            f"A pricing run gives the prices{series.where(has_run == 1)}: a second solve, in which violated limits "
            "are widened, and further excess costs the pricing penalty. Units may lose by following the schedule."
        )
    if (is_rough := (series.values("price_quality") == "approximate") & (status != "time_limit")).any():
        texts.append(f"The prices are approximate{series.where(is_rough)}: the search stopped short of the optimum.")
    return texts


def is_repriced(point: xr.Dataset) -> bool:
    """Whether a pricing run gives any of its prices."""
    return "has_pricing_run" in point and bool((point.has_pricing_run == 1).any())


def _model_caveats(series: Series) -> list[Text]:
    """Those that hold whatever the status, for a moment or in some interval of a period."""
    notes = []
    if "samples_needed" in series.data:
        needed = series.largest("samples_needed")
        if (short := series.largest("sample_count") < needed).any():
            most = f"{needed[short].max():,.0f}"
            text = f"Too few samples for so much caution{series.where(short)}: up to {most} are needed."
            notes.append(Text(text, is_warning=True))
    if "cost_curve_error" in series.data and (error := np.nan_to_num(series.largest("cost_curve_error")).max()) > 0.005:
        notes.append(
            Text(f"Offers follow the cost curves in straight pieces, which adds up to {amount(error, '$/h')}.")
        )
    return notes


def price_qualifier(point: xr.Dataset) -> str:
    """Words for the title of a point's prices or payments; none for ordinary prices."""
    if point.audit.item().startswith("failed"):
        return " (audit failed)"
    if point.price_quality == "approximate" and point.status != "relaxed":
        return " (approximate)"
    if is_repriced(point):
        return " (from the pricing run)"
    statuses = point.interval_status if is_period(point) else point.status
    if (statuses == "relaxed").any():
        return " (penalty-driven at times)" if "time" in point.dims else " (penalty-driven)"
    return ""


def price_warning(point: xr.Dataset) -> list[Block]:
    """To go above a moment's prices."""
    if point.status == "relaxed" and not is_repriced(point):
        return [Text("This point violates flow limits. Its prices carry the penalty for that.", is_warning=True)]
    if point.price_quality == "approximate":
        return [Text("The search stopped short of the optimum, so these prices are approximate.", is_warning=True)]
    return []
