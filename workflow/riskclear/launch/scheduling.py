"""Keeping Snakemake's scheduler within its cores, and quick on large sweeps."""

import time
from collections.abc import Collection
from typing import Any

from snakemake.scheduling.job_scheduler import JobScheduler

from riskclear.launch.patching import original, patch

_select = original(JobScheduler, "job_selector")
_wake_after = original(JobScheduler, "_schedule_reevalutation")


def tune_scheduler(workflow: Any) -> None:
    patch(JobScheduler, "job_selector", _select_and_charge)
    patch(JobScheduler, "_schedule_reevalutation", _wake_unless_due)
    # After each job it would weigh all those that wait. A sweep of cases or samples has thousands, each of seconds.
    at_once = max(workflow.resource_settings.cores or 1, workflow.resource_settings.nodes or 1)
    if not original(workflow.scheduling_settings, "subsample"):
        workflow.scheduling_settings.subsample = 32 + at_once


def _select_and_charge(scheduler: Any, jobs: Collection[Any]) -> Any:
    """Snakemake 9.15 charges nothing for a job that was the only one ready, yet refunds it, and so gains a core.

    Where Snakemake has charged for the job, as 9.27 does, this changes nothing.
    """

    def free() -> dict[str, int]:
        return {name: amount for name, amount in scheduler.resources.items() if name != "_job_count"}

    before, selected = free(), _select(scheduler, jobs)
    if selected and free() == before:
        scheduler.update_available_resources(selected)
    return selected


def _wake_unless_due(scheduler: Any, delay: float) -> None:
    """Each look at the waiting jobs sets a timer for another, and each finished job adds a look.

    So the timers multiply, until in a long run they take a whole core. One at a time is enough.
    """
    if (now := time.monotonic()) >= getattr(scheduler, "wakes_at", now):
        scheduler.wakes_at = now + delay
        _wake_after(scheduler, delay)
