"""What the rules ask for each job: threads, and on a cluster memory, time and a shared submission."""

from collections.abc import Callable

from riskclear.files import file_name
from riskclear.series.files import series_files
from riskclear.study import resources
from riskclear.study.case_size import Size
from riskclear.study.jobs import Jobs, Wildcards

# Short jobs share a submission with those that they follow, or that run beside them.
_GROUPS = {
    **dict.fromkeys(("network", "contingencies", "sampling"), "short_cases"),
    **dict.fromkeys(("clearing", "settlement", "validation", "frontier"), "short_points"),
}


class Allocation:
    def __init__(self, jobs: Jobs) -> None:
        self._jobs, self._sizes = jobs, {key: Size.of(case) for key, (_, case) in jobs.cases.items()}

    def threads(self, wildcards: Wildcards) -> int:
        return self._sizes[wildcards.case].threads

    def memory(self, rule: str) -> Callable[[Wildcards, int], int]:
        return lambda wildcards, attempt: self.need(rule, wildcards).mem_mb(attempt)

    def minutes(self, rule: str) -> Callable[[Wildcards, int], int]:
        return lambda wildcards, attempt: self.need(rule, wildcards).runtime(attempt)

    def group(self, rule: str) -> Callable[[Wildcards], str | None]:
        def group_of(wildcards: Wildcards) -> str | None:
            # A point's later jobs go with its clearing, so that no group waits for a job that waits for it.
            leader = "clearing" if rule in ("settlement", "validation") else rule
            is_short = self.need(leader, wildcards).seconds <= resources.SHORT_SECONDS
            return _GROUPS[rule] if is_short else None

        return group_of

    def need(self, rule: str, wildcards: Wildcards) -> resources.Need:
        jobs = self._jobs
        if rule == "series":
            return resources.reading(series_files(jobs.series[wildcards.series][1]))
        if rule in ("cube", "report"):
            points = [
                (self._sizes[file_name(case)], settings)
                for key in ([wildcards.study] if rule == "cube" else jobs.studies)
                for case in jobs.studies[key][1].cases
                for settings in jobs.studies[key][1].settings
            ]
            return resources.gathering(rule, points)
        if rule == "sampling":
            return resources.sampling(self._sizes[wildcards.case], jobs.sample_requests[wildcards.samples])
        if rule in ("network", "solved_network", "contingencies"):
            return resources.preparing(rule, self._sizes[wildcards.case])
        return resources.at_point(rule, self._sizes[wildcards.case], jobs.settings(wildcards))
