"""The jobs that Snakemake is about to start: what each is for, why it runs, and how much work it is."""

import json
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskclear.errors import listing
from riskclear.files import STATE
from riskclear.launch.terminal.time_left import Work
from riskclear.stages.journal import BATCHES, FILES
from riskclear.study.allocation import Allocation
from riskclear.study.jobs import Jobs

# The rules that say nothing of their needs, since they stay on a cluster's login node.
_SHORT_SECONDS = 15
_CODE_INPUTS = ("code", "market", "markets", "page")
_MADE_HERE = (STATE, Path("resources"), Path("results"))
_FOLLOWS = "follows from the above"


@dataclass(frozen=True)
class PendingJob:
    work: Work
    subject: str
    """The study, case, series or file that it is for."""
    reason: str
    points: frozenset[str]
    """For a batch, those that it has to compute."""
    logs: tuple[str, ...]
    """For a batch, one for each task that it has to compute."""
    days: int = 0
    """Those that it simulates, with any warm-up."""


class _Reader:
    def __init__(self, workflow: Any, jobs: Jobs) -> None:
        self._dag, self._jobs, self._is_local = workflow.dag, jobs, workflow.local_exec
        self._study_of = {design.key: study.name for study in jobs.studies.values() for design in study.designs}
        for study in reversed(jobs.studies.values()):
            for chunk in (chunk for run in study.runs for chunk in run.chunks):
                self._study_of |= {chunk.key: study.name, chunk.opening.key: study.name}

    def read(self, job: Any) -> PendingJob:
        rule, estimate = job.rule.name, self._estimate(job)
        points, logs = frozenset[str](), tuple(map(str, job.log))
        if rule in FILES:
            tasks = self._jobs.batch(job.wildcards).tasks
            to_do = self._folders_to_do(job)
            points = frozenset(task.point for task in tasks if task.folder in to_do)
            logs = tuple(f"logs/{rule}/{task.folder}.log" for task in tasks if task.folder in to_do)
            estimate = max(estimate * len(to_do) / len(tasks), _SHORT_SECONDS)
        after = tuple(self._dag.jobid(earlier) for earlier in self._earlier(job))
        work = Work(rule, self._kind(job), estimate, after, job.threads if self._is_local else 1)
        return PendingJob(work, self._subject(job), self._reason(job), points, logs, self._days(job))

    def _days(self, job: Any) -> int:
        if job.rule.name != "simulation":
            return 0
        chunk = self._jobs.chunk(job.wildcards)
        return chunk.days.stop - chunk.first_day

    def _earlier(self, job: Any) -> list[Any]:
        return [earlier for earlier in self._dag.dependencies[job] if self._dag.needrun(earlier)]

    def _estimate(self, job: Any) -> float:
        if self._dag.workflow.is_local(job.rule):
            return _SHORT_SECONDS
        return Allocation(self._jobs).need(job.rule.name, job.wildcards).seconds

    def _kind(self, job: Any) -> Hashable:
        if job.rule.name in FILES:
            first = self._jobs.batch(job.wildcards).first
            return first.study, first.case, first.settings.market
        if job.rule.name in ("simulation", "opening_day"):
            chunk = self._jobs.chunk(job.wildcards)
            return chunk.case, json.dumps([market.model_dump(mode="json") for market in chunk.design.markets])
        return None

    def _subject(self, job: Any) -> str:
        jobs, wildcards = self._jobs, dict(job.wildcards.items())
        if "batch" in wildcards:
            return jobs.studies[jobs.batch(job.wildcards).first.study].name
        if "study" in wildcards:
            return jobs.studies[wildcards["study"]].name
        if "case" in wildcards:
            return jobs.cases[wildcards["case"]][0]
        if "series" in wildcards:
            return jobs.series[wildcards["series"]][0]
        if key := wildcards.get("design") or wildcards.get("chunk") or wildcards.get("opening"):
            return self._study_of[key]
        return Path(job.output[0]).name if job.rule.name.startswith("retrieve") else str(job.output[0])

    def _reason(self, job: Any) -> str:
        reason, is_batch = self._dag.reason(job), job.rule.name in FILES
        changed = set(map(str, reason.updated_input - reason.updated_input_run))
        if reason.forced:
            return "forced"
        if is_batch and not Path(job.output[0]).exists():
            is_begun = self._jobs.batch(job.wildcards).kept.get(job.rule.name)
            return "left unfinished" if is_begun else "new or changed"
        if not all(Path(file).exists() for file in job.output):
            return "not made yet"
        if self._earlier(job):
            return _FOLLOWS
        if own_files := sorted(file for file in changed if not any(map(Path(file).is_relative_to, _MADE_HERE))):
            return f"{listing(own_files, 3)} changed"
        if reason.code_changed or changed & self._code_versions(job):
            return "riskclear or a package changed"
        if is_batch and not self._has_new_shared_input(job):
            return "a result is missing, altered or forced"
        return "its settings changed" if reason.params_changed else "an input or a setting changed"

    def _code_versions(self, job: Any) -> set[str]:
        named = [job.input.get(name, []) for name in _CODE_INPUTS]
        return {str(file) for files in named for file in ([files] if isinstance(files, str) else files)}

    def _has_new_shared_input(self, job: Any) -> bool:
        """Of a batch: its code, or a file that all its tasks read."""
        reason = self._dag.reason(job)
        changed = [Path(file) for file in (*reason.updated_input, *reason.updated_input_run)]
        return bool(reason.code_changed) or any(not file.is_relative_to(BATCHES) for file in changed)

    def _folders_to_do(self, job: Any) -> set[str]:
        """A batch's job skips the tasks whose results stand."""
        batch, stage = self._jobs.batch(job.wildcards), job.rule.name
        earlier = self._earlier(job)
        own_clearing = [each for each in earlier if each.wildcards.get("batch") == batch.name]
        is_whole = self._dag.reason(job).forced or self._has_new_shared_input(job) or earlier != own_clearing
        if is_whole or not (batch.to_do[stage] or own_clearing):
            return {task.folder for task in batch.tasks}
        return batch.to_do[stage].union(*map(self._folders_to_do, own_clearing))


def pending_jobs(workflow: Any, jobs: Jobs) -> dict[int, PendingJob]:
    """By Snakemake's number for each. The rule `all` only names the targets."""
    reader, dag = _Reader(workflow, jobs), workflow.dag
    return {dag.jobid(job): reader.read(job) for job in dag.needrun_jobs() if job.rule.name != "all"}
