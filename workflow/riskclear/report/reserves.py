"""Reserve products at one point: what each requires, costs and lacks."""

import numpy as np
import xarray as xr

from riskclear.report.blocks import Block, Chart, Table, Text
from riskclear.report.charts import PALETTE, clock_times, figure, line
from riskclear.report.series import Series, hours_of_an_interval, prices_of
from riskclear.report.wording import number

_MOST_DRAWN_INTERVALS = 336
_DASHES = ("solid", "dash", "dot")


def shortage_warnings(series: Series) -> list[Text]:
    if "reserve_shortage" not in series.data:
        return []
    largest = np.nan_to_num(series.largest("reserve_shortage"))
    if not largest.any():
        return []
    text = (
        f"Reserve is short{series.where(largest > 0)}, by up to {number(largest.max())} MW. The price of the shortage "
        "is in the prices of reserve and energy there, and its cost is not in that of energy and reserves."
    )
    return [Text(text, is_warning=True)]


def reserve_blocks(point: xr.Dataset) -> list[Block]:
    if "product_payment" not in point or not point.product_requirement.count():
        return []
    scheme, has_time = str(point.scheme.values[-1]), "time" in point.product_requirement.dims
    names = ["product_requirement", "product_is_upward", "reserve_shortage", "scheme_reserve_price", "product_payment"]
    # A cube lists the products, and the times, of all its points.
    products = point[names].sel(scheme=scheme).load().dropna("product", how="all")
    products = products.dropna("time", how="all") if has_time else products.expand_dims("time")
    mean, hours = products.mean("time"), hours_of_an_interval(point)
    over_time = "Mean " if has_time else ""
    columns = {
        "Product": products["product"].values.tolist(),
        "Direction": ["up" if is_upward else "down" for is_upward in mean.product_is_upward.values],
        f"{over_time}requirement".capitalize() + " (MW)": mean.product_requirement.values.tolist(),
        f"{over_time}price".capitalize() + " ($/MWh)": mean.scheme_reserve_price.values.tolist(),
        f"Paid ({'$' if has_time else '$/h'})": (products.product_payment.sum("time") * hours).values.tolist(),
        "Largest shortage (MW)" if has_time else "Shortage (MW)": products.reserve_shortage.max("time").values.tolist(),
    }
    if has_time:
        columns["Time short (h)"] = ((products.reserve_shortage > 0).sum("time") * hours).values.tolist()
    caption = (
        f"Under the {prices_of(scheme)}. The operator pays for the awards. A product that counts towards another also "
        "earns that one's price."
    )
    table = Table("Reserve products", columns, caption)
    is_drawn = 1 < products.sizes["time"] <= _MOST_DRAWN_INTERVALS and products.scheme_reserve_price.max() > 0
    return [table, _price_chart(products)] if is_drawn else [table]


def _price_chart(products: xr.Dataset) -> Chart:
    times, traces = clock_times(products.time.values.tolist()), []
    for index, name in enumerate(products["product"].values.tolist()):
        own, (turn, colour) = products.isel(product=index), divmod(index, len(PALETTE))
        is_short = (own.reserve_shortage > 0).values.tolist()
        dash = _DASHES[turn % len(_DASHES)]
        traces.append(line(name, times, own.scheme_reserve_price.values, PALETTE[colour], dash=dash, flagged=is_short))
    drawing = figure(traces, "Time", "Price ($/MWh)", from_zero=True)
    return Chart("Reserve prices", "A cross marks a shortage.", drawing, is_wide=True)
