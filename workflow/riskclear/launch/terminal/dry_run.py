"""`riskclear run -n`: what would run, and why."""

from collections.abc import Iterable

from rich.console import Console

from riskclear.errors import counted, listing
from riskclear.launch.terminal.pending import PendingJob
from riskclear.launch.terminal.screen import Column, print_table, say

# In the order of the stages.
_STEPS = {
    "retrieve": "Download",
    "series": "Read series",
    "network": "Build networks",
    "contingencies": "List outages",
    "sampling": "Sample errors",
    "baseline": "Solve baselines",
    "clearing": "Clear",
    "frontier": "Trace frontiers",
    "settlement": "Settle and audit",
    "validation": "Validate",
    "replay": "Replay designs",
    "opening_day": "Commit first days",
    "simulation": "Simulate",
    "cube": "Write cubes",
    "report": "Write the report",
}
_OTHER_STEP = "Write files"
_MOST_NAMED, _MOST_REASONS = 3, 3


def print_dry_run(console: Console, pending: Iterable[PendingJob]) -> None:
    steps: dict[str, dict[str, list[PendingJob]]] = {step: {} for step in (*_STEPS.values(), _OTHER_STEP)}
    for job in pending:
        step = _STEPS.get("retrieve" if job.work.rule.startswith("retrieve") else job.work.rule, _OTHER_STEP)
        steps[step].setdefault(job.reason, []).append(job)
    rows = [(step, *group) for step, by_reason in steps.items() for group in _main_reasons(by_reason)]
    say(console, f"This is a dry run. {counted(sum(len(jobs) for *_, jobs in rows), 'job')} would run:")
    columns = [
        Column("Step", [step for step, _, _ in rows]),
        Column("Jobs", [f"{len(jobs):,}" for *_, jobs in rows], is_number=True),
        Column("For", [_subjects(jobs) for *_, jobs in rows]),
        Column("Why", [reason for _, reason, _ in rows]),
    ]
    print_table(console, columns)


def _main_reasons(by_reason: dict[str, list[PendingJob]]) -> list[tuple[str, list[PendingJob]]]:
    """Each of a hundred cases may have its own file that changed."""
    groups = sorted(by_reason.items(), key=lambda group: (-len(group[1]), group[0]))
    if len(groups) <= _MOST_REASONS + 1:
        return groups
    return [*groups[:_MOST_REASONS], ("other changes", [job for _, jobs in groups[_MOST_REASONS:] for job in jobs])]


def _subjects(jobs: list[PendingJob]) -> str:
    names = listing(sorted({job.subject for job in jobs}), _MOST_NAMED)
    points = {point for job in jobs for point in job.points}
    return f"{counted(len(points), 'point')} of {names}" if points else names
