"""How long a run still needs.

Each job comes with the cautious estimate that a cluster is given. That tells large jobs from small ones, but can be
far out for a market or a design. So each kind of job learns its own pace, the seconds that it takes for each second
estimated. Until one of a kind is timed, it borrows the pace of its rule, or else that of all jobs.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter

# A job that has outlasted its pace is taken to need this many times as long as it has run.
_OVERRUN = 1.3
# Before this much of a job is done, its time is mostly that of starting.
_LEAST_TELLING_SHARE = 0.05


@dataclass(frozen=True)
class Work:
    rule: str
    kind: Hashable
    """Jobs of one rule and kind have much the same pace: the weeks of one design, say."""
    estimate: float
    after: tuple[int, ...] = ()
    """The jobs that it waits for."""
    workers: int = 1
    """How many of them it occupies."""


class TimeLeft:
    """One thread may report while another asks. Times are in seconds, by any clock."""

    def __init__(self, work: Mapping[int, Work], workers: int) -> None:
        order = TopologicalSorter({job: each.after for job, each in work.items()}).static_order()
        self._work, self._workers = {job: work[job] for job in order}, workers
        self._running: dict[int, tuple[float, float]] = {}
        self._took: dict[int, float] = {}
        self._failed: set[int] = set()

    def start(self, job: int, now: float, share: float = 1) -> None:
        """`share` is its part of the time of a cluster's submission that holds several jobs."""
        self._failed.discard(job)
        self._running[job] = now, share

    def finish(self, job: int, now: float) -> None:
        since, share = self._running.get(job, (now, 1))
        self._took[job] = (now - since) * share
        self._running.pop(job, None)

    def fail(self, job: int) -> None:
        self._failed.add(job)
        self._running.pop(job, None)

    def seconds(self, now: float, shares_done: Mapping[int, float]) -> float | None:
        """What the workers need for all that is left, or its longest chain if that is longer. None before any pace.

        `shares_done` are those of the running jobs that can tell.
        """
        took, blocked = self._took.copy(), self._failed.copy()
        elapsed = {job: (now - since) * share for job, (since, share) in self._running.copy().items()}
        foreseen = {
            job: seconds / shares_done[job]
            for job, seconds in elapsed.items()
            if shares_done.get(job, 0) >= _LEAST_TELLING_SHARE
        }
        if not (took or foreseen):
            return None
        expected = self._expected(foreseen | took)
        overdue = {job: _OVERRUN * seconds for job, seconds in elapsed.items() if seconds > expected[job]}
        foreseen = overdue | foreseen
        expected = self._expected(foreseen | took) | foreseen
        total, ends_in = 0.0, dict[int, float]()
        for job, work in self._work.items():
            if job in blocked or blocked.intersection(work.after):
                blocked.add(job)
            elif job not in took:
                left = max(expected[job] - elapsed.get(job, 0), 0)
                total += left * work.workers
                ends_in[job] = left + max((ends_in.get(earlier, 0) for earlier in work.after), default=0)
        return max([total / self._workers, *ends_in.values()])

    def _expected(self, took: Mapping[int, float]) -> dict[int, float]:
        """The whole duration of every job, at the paces of those that have been timed."""
        real, estimated = defaultdict[Hashable, float](float), defaultdict[Hashable, float](float)
        for job, seconds in took.items():
            for group in _groups(self._work[job]):
                real[group] += seconds
                estimated[group] += self._work[job].estimate
        expected = {}
        for job, work in self._work.items():
            nearest = next(group for group in _groups(work) if group in real)
            expected[job] = work.estimate * real[nearest] / estimated[nearest]
        return expected


def _groups(work: Work) -> tuple[Hashable, ...]:
    """Those that a job belongs to, the narrowest first."""
    return (work.rule, work.kind), work.rule, None


def duration(seconds: float) -> str:
    if seconds < 99.5:
        return f"{max(round(seconds), 1)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def rough_duration(seconds: float) -> str:
    """With no more digits than an estimate deserves."""
    step = 5 if seconds < 100 else 60 if seconds < 3600 else 600
    return duration(max(round(seconds / step), 1) * step)
