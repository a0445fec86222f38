"""A DC line takes its flow from one bus, and gives `efficiency` times that, less `fixed_loss`, to another."""

from riskclear.audit.dc.case import Case
from riskclear.audit.dc.devices.device import Device, Terminal

TABLE = "links"


def read(case: Case) -> Device:
    table, numbers = case.network[TABLE], case.timeline.numbers
    kept = case.in_service(table, "bus0", "bus1")
    lower, upper = case.finite(case.limits(table))[..., kept]
    efficiency, fixed_loss = numbers(table, "efficiency", 1)[:, kept], numbers(table, "fixed_loss")[:, kept]
    return Device(
        names=table.names[kept],
        schedule=("dc_flow",),
        lower=lower,
        upper=upper,
        cost=numbers(table, "marginal_cost")[:, kept],
        terminals=(
            Terminal(case.buses(table, "bus0")[kept], weight=-1),
            Terminal(case.buses(table, "bus1")[kept], weight=efficiency, fixed=-fixed_loss),
        ),
        payment="dc_line_rent",
        is_owned_by_operator=True,
    )
