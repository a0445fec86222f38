"""An AC price is the sum of its parts, and payments follow from prices and add up."""

import numpy as np

from riskclear.audit.ac.model import ConvexModel
from riskclear.audit.ac.units import Suppliers
from riskclear.audit.findings import Findings


def check_prices(findings: Findings, model: ConvexModel) -> None:
    record, network, circuit, equations = model.record, model.network, model.system.circuit, model.equations
    (price,), reference = record["price"], circuit.reference.copy()
    for bus in np.flatnonzero(model.system.buses.names == (model.settings["reference_bus"] or "")):
        reference[circuit.island[bus]] = bus
    reference = reference[circuit.island]
    findings.equal("prices", record["price_energy"] + record["price_losses"] + record["price_congestion"], price)
    findings.equal("prices", record["price_energy"], price[reference])
    findings.equal("prices", record["generator_price"], price[model.system.units.bus])
    # What the slack gives for one more MW of load at each bus.
    delivery = -equations.sensitivity(equations.jacobian[network.slack].sum(axis=0))[: network.size]
    delivery[network.slack] = 1
    findings.equal("ac_prices", record["price_losses"], price[reference] * (delivery / delivery[reference] - 1))


def check_payments(findings: Findings, model: ConvexModel, suppliers: Suppliers) -> None:
    record, bus, farms, load = model.record, model.system.units.bus, model.system.farms, model.network.load
    (price,), reactive_price, balancing_price = record["price"], record["reactive_price"], record["balancing_price"]
    farm_price = price[farms.bus] + reactive_price[farms.bus] * model.ratios
    paid_in = {"load": price * load.real, "reactive_load": reactive_price * load.imag}
    paid_out = {
        "energy": price[bus] * record["dispatch"],
        "reactive": reactive_price[bus] * record["reactive_dispatch"],
        "regulation": balancing_price * model.shares,
        "farm": farm_price * farms.forecast[0] - record["regulation_price"],
    }
    for name, payment in (paid_in | paid_out).items():
        findings.equal("payments", record[f"{name}_payment"], payment)
    findings.equal("payments", record["regulation_price"].sum(), paid_out["regulation"].sum())
    if model.total_variance:
        caused = model.covariance.sum(axis=1) / model.total_variance
        findings.equal("payments", record["regulation_price"], balancing_price * caused)
    prices = price[bus], np.full(len(bus), balancing_price)
    earned = suppliers.profit(record["dispatch"], model.shares, *prices)
    forgone, profit = np.maximum(suppliers.best_profit(*prices) - earned, 0), earned + paid_out["reactive"]
    surplus = sum(map(np.sum, paid_in.values())) - sum(map(np.sum, paid_out.values()))
    for device, worth in model.system.devices.worth(price[None, None], model.setpoints[None]):
        if len(device.names) and not device.is_owned_by_operator:
            findings.equal("payments", record[device.payment], worth[0])
            surplus -= worth.sum()
    for name, amount in (
        ("profit", profit),
        ("make_whole_payment", np.maximum(-profit, 0)),
        ("lost_opportunity_cost", forgone),
        ("merchandising_surplus", surplus),
        ("total_revenue", surplus - forgone.sum()),
    ):
        findings.equal("payments", record[name], amount, np.abs(paid_in["load"]).sum())
