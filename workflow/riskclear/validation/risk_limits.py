"""The audit of limits that hold in CVaR, on the samples that the market was cleared on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record
from riskclear.grid.model import Grid
from riskclear.uncertainty.samples import Samples
from riskclear.validation.error_replay import Replay, upper_tail_mean
from riskclear.validation.schedule import PRICED


def check_risk_limits(
    findings: Findings, grid: Grid, record: Record, settings: Mapping[str, Any], samples: Samples
) -> None:
    replay, is_exact = Replay(grid, record, settings, samples, "training"), record["price_quality"] == "exact"
    findings.equal("balance", replay.errors.mean(axis=0), 0)
    by_island = [
        replay.injection[replay.circuit.island == island].sum(axis=0) for island in np.unique(replay.circuit.island)
    ]
    findings.equal("balance", replay.errors @ np.transpose(by_island), 0)
    worst = 0.0
    for kind, replayed in replay.limits():
        worst = max(worst, replayed.cvar_excess.max(initial=0))
        if margin := {"generator": "output_margin", "branch": "flow_margin"}.get(kind):
            findings.equal("limits", record[margin], replayed.margin)
        if kind != "generator" and is_exact:
            price = record[f"{kind}_price"]
            findings.equal("priced_limits", np.where(price > 0, *replayed.cvar_excess)[np.abs(price) > PRICED], 0)
    findings.equal("limits", record["violation"], worst)
    if settings["method"] != "primal_dual":
        findings.equal("limits", worst, 0)
    findings.equal(
        "costs",
        record["objective"],
        record["nominal_cost"] + upper_tail_mean(replay.cost_deviation(), settings["alpha"]),
    )
    findings.equal("payments", record["regulation_payment"].sum(), record["regulation_price"].sum())
    if is_exact:
        findings.equal("rents", record["risk_adjusted_rent"], record["congestion_rent"])
