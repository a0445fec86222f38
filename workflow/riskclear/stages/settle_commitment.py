"""Settling and auditing a committed day."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.audit.findings import Findings
from riskclear.audit.verdict import add_verdict
from riskclear.cubes.along_time import at_time, stacked
from riskclear.cubes.record import Record
from riskclear.grid.operating_day import OperatingDay
from riskclear.grid.outages import Outages
from riskclear.settlement.payments import add_payments
from riskclear.settlement.uplift import add_real_time_payments, add_uplift
from riskclear.validation.commitment_audit import as_run, check_day, check_hour, check_outage_flows


def settle_commitment(day: OperatingDay, record: Record, settings: Mapping[str, Any], outages: Outages) -> Record:
    findings, hours, is_solved = Findings(), list[Record](), not np.isnan(record["objective"])
    for index, grid in enumerate(day.grids):
        hours.append(hour := at_time(record, index))
        add_payments(hour, as_run(grid, hour, -hour["load_shed"]), day.offers[index])
        if is_solved:
            check_hour(findings, grid, hour, settings)
    timeless = [name for name, variable in record.variables.items() if "time" not in variable.dims]
    settled = stacked(hours, record.labels["time"], timeless)
    add_uplift(settled)
    add_real_time_payments(settled)
    if is_solved:
        check_day(findings, day, settled, settings)
        if len(outages):
            check_outage_flows(findings, day, settled, outages, settings["emergency_rating"])
    add_verdict(settled, findings, day.network.source)
    return settled
