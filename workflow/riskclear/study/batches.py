"""Tasks in batches: few enough that each is worth starting a job for, and enough to keep the cores busy."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from riskclear.study.tasks import Task

# Both by the cautious estimates that a cluster is given.
MOST_SECONDS = 240
_WORTH_QUEUEING_SECONDS = 30


@dataclass
class Batch:
    name: str
    tasks: list[Task] = field(default_factory=list)
    kept: dict[str, int] = field(default_factory=dict)
    """By stage, how many of the tasks have their result already."""
    to_do: dict[str, set[str]] = field(default_factory=dict)
    """By stage, the folders of the tasks whose result is missing, altered or forced."""

    @property
    def first(self) -> Task:
        """All its tasks have the same network, outages, samples, baseline and code."""
        return self.tasks[0]

    def describe(self, stage: str) -> str:
        names, kind = [task.folder for task in self.tasks], "parts" if self.first.is_part else "points"
        text = names[0] if len(names) == 1 else f"{len(names):,} {kind}, from {names[0]} to {names[-1]}"
        if kept := self.kept.get(stage):
            return f"{text} (but for {kept:,} done before, unless forced or an input has changed)"
        return text


@dataclass(frozen=True)
class Workers:
    """How many jobs can run at once."""

    count: int = 1
    have_a_queue: bool = False

    def batches_for(self, seconds: float, share: float) -> int:
        """For some work, which is a `share` of its study's. A number that leaves no worker idle in the last round."""
        workers = math.ceil(round(self.count * share, 6))
        if self.have_a_queue:
            workers = min(workers, int(seconds / _WORTH_QUEUEING_SECONDS))
        workers = max(workers, 1)
        return workers * math.ceil(seconds / MOST_SECONDS / workers)


def grouped(
    tasks: Sequence[Task], workers: Workers, kind_of: Callable[[Task], object], seconds_of: Callable[[Task], float]
) -> Iterator[list[Task]]:
    """In batches of one kind and even size. Parts that start from one another stay in order, and by themselves."""
    alike: dict[object, list[Task]] = defaultdict(list)
    for task in tasks:
        alike[kind_of(task), task.stages, task.is_part, task.point if task.is_chained else None].append(task)
    work = [(group, len(group) * max(map(seconds_of, group))) for group in alike.values()]
    total = sum(seconds for _, seconds in work)
    for group, seconds in work:
        available = Workers() if group[0].is_chained else workers
        count = min(available.batches_for(seconds, seconds / total), len(group))
        yield from (group[len(group) * index // count : len(group) * (index + 1) // count] for index in range(count))
