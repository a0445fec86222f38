"""`rsced` with samples, at one point: what the forecast errors lead to, and what they mean for each farm's pay."""

import numpy as np
import xarray as xr

from riskclear.report import charts
from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.charts import GREY, PURPLE
from riskclear.report.wording import amount

_MOST_DRAWN = 2000
# Less than this many MW, or $/h, is rounding.
_NOTICED = 0.005


def sample_blocks(point: xr.Dataset) -> list[Block]:
    if "sample_count" not in point or not point.sample_shortfall.count():
        return []
    shortfall, shed = (point[name].dropna("sample").values for name in ("sample_shortfall", "sample_load_shed"))
    return [_summary(point, shortfall, shed), _chart(shortfall, shed), *_farms(point.sel(scheme="S-LMP"))]


def _summary(point: xr.Dataset, shortfall: np.ndarray, shed: np.ndarray) -> Text:
    sentences = [f"The schedule also meets {len(shed):,} samples of forecast errors."]
    if shortfall.max() > _NOTICED:
        sentences.append(f"The worst leaves it {amount(shortfall.max(), 'MW')} short.")
    if shedding := np.count_nonzero(shed > _NOTICED):
        sentences.append(f"Load is shed in {shedding:,} of them, up to {amount(shed.max(), 'MW')}.")
    else:
        sentences.append("No load is shed in any of them.")
    by_loads = point.load_error_payment.sel(scheme="S-LMP").sum().item()
    if abs(by_loads) > _NOTICED:
        verb = "pay" if by_loads > 0 else "are paid"
        sentences.append(f"Under the S-LMP, loads {verb} {amount(abs(by_loads), '$/h')} for their own errors.")
    return Text(" ".join(sentences))


def _chart(shortfall: np.ndarray, shed: np.ndarray) -> Chart:
    worst_first = np.argsort(-shortfall, kind="stable")
    ranks = np.unique(np.linspace(0, len(shed) - 1, _MOST_DRAWN).round().astype(int))
    share, drawn = 100 * (ranks + 1) / len(shed), worst_first[ranks]
    traces = [
        charts.dots("Shortfall", share, shortfall[drawn].round(3).tolist(), GREY),
        charts.dots("Load shed", share, shed[drawn].round(3).tolist(), PURPLE),
    ]
    caption = "With no outage, the worst first. A shortfall is load above its forecast, plus wind below its own."
    return Chart(
        "Forecast errors", caption, charts.figure(traces, "Share of the samples (%)", "Power (MW)"), is_wide=True
    )


def _farms(point: xr.Dataset) -> list[Block]:
    farms = point.isel(generator=np.flatnonzero(point.mean_wind.values > 0))
    if not farms.sizes["generator"]:
        return []
    price = point.price.sel(bus=farms.generator_bus.values).values
    columns = {
        "Farm": farms.generator.values.tolist(),
        "Scheduled (MW)": farms.dispatch.values.tolist(),
        "Mean wind (MW)": farms.mean_wind.values.tolist(),
        "Schedule at the S-LMP ($/h)": (price * farms.dispatch.values).tolist(),
        "Paid ($/h)": farms.energy_payment.values.tolist(),
        "Of which for wind in the samples ($/h)": farms.farm_error_payment.values.tolist(),
    }
    caption = "A farm is paid each sample's prices for what it gives there, so wind that fails when needed earns less."
    return [Table("What farms are paid", columns, caption)]
