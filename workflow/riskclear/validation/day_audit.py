"""The audit of a rolling day: each interval as a market of its own, the ramps between them, and each plan's cover."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskclear.audit.findings import Findings
from riskclear.cubes.record import Record
from riskclear.grid.day import Day
from riskclear.grid.model import Grid
from riskclear.grid.ramps import Ramps
from riskclear.uncertainty.samples import Samples
from riskclear.validation.schedule import check_money, check_nominal_cost, check_schedule
from riskclear.validation.windows import WindowReplay


class DayAudit:
    def __init__(self, day: Day, settings: Mapping[str, Any], samples: Samples) -> None:
        self.day, self.settings, self.findings = day, settings, Findings()
        self._ramps, self._replay = Ramps.of(day), WindowReplay(day, settings, samples)

    def check(self, index: int, served: Grid, interval: Record, previous: Record | None) -> None:
        """`served` is the interval's grid with its demand less what was shed."""
        findings, day = self.findings, self.day
        check_schedule(
            findings, served, interval, interval["violation"].item() if self.settings["line_limits"] else np.inf
        )
        check_nominal_cost(findings, served, interval, self.settings)
        check_money(findings, served, interval)
        findings.at_most("limits", interval["load_shed"], np.maximum(day.grid(index).withdrawal, 0))
        outputs = {index - 1: previous["dispatch"]} if previous else {}
        outputs |= dict(enumerate([interval["dispatch"], *interval["planned_dispatch"]], index))
        for number, output in outputs.items():
            units = day.grid(number).generators
            findings.within("limits", output, units.minimum, units.maximum)
            if number - 1 in outputs:
                up, down = self._ramps.between(day.grid(number - 1).generators, units)
                findings.within("ramps", output - outputs[number - 1], -down, up)
        if np.isfinite(interval["risk_bound"]):
            self._check_cover(index, interval)

    def _check_cover(self, index: int, interval: Record) -> None:
        """The plan must violate the discarded scenarios and no others. Those on the edge may count either way."""
        errors, discarded = (
            self._replay.draws(index, "training", int(interval["scenario_count"])),
            interval["discarded_count"],
        )
        surely = np.logical_or(*self._replay.failures(index, interval, errors, 1e-4)).sum()
        maybe = np.logical_or(*self._replay.failures(index, interval, errors, 1e-7)).sum() if discarded else surely
        self.findings.within("scenarios", discarded, surely, maybe)
