"""A solve's running time and its limit."""

import time


class Clock:
    def __init__(self, time_limit: float | None) -> None:
        self._started, self._limit = time.perf_counter(), time_limit or float("inf")

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self._limit - self.elapsed


UNLIMITED = Clock(None)
