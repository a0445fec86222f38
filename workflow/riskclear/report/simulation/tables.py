"""One design's prices by bus and payments by generator, over the whole run."""

import xarray as xr

from riskclear.report.blocks import Table
from riskclear.report.payment_table import table_by_generator
from riskclear.report.price_table import OverTime, table_by_bus


def design_tables(design: xr.Dataset) -> list[Table]:
    day_ahead, real_time = OverTime.of(design.day_ahead_price), OverTime.of(design.real_time_price)
    prices = {
        "Mean day ahead ($/MWh)": day_ahead.mean,
        "Mean in real time ($/MWh)": real_time.mean,
        "Lowest in real time ($/MWh)": real_time.lowest,
        "Highest in real time ($/MWh)": real_time.highest,
        "Mean demand (MW)": OverTime.of(design.demand).mean,
    }
    revenue, made_whole, cost = (
        design[name].values for name in ("generator_revenue", "make_whole_payment", "generator_cost")
    )
    paid = revenue + made_whole
    payments = {
        "Output (MWh)": design.dispatch.sum("time").values,
        "At market prices ($)": revenue,
        "Make-whole payments ($)": made_whole,
        "Paid in all ($)": paid,
        "Its costs ($)": cost,
        "Profit ($)": paid - cost,
    }
    return [
        table_by_bus("Bus prices", design.bus.values, prices, "Of hourly prices. Each hour counts alike in a mean."),
        table_by_generator(
            "Generators' payments", design, payments, paid, "From both markets, for energy and reserves."
        ),
    ]
