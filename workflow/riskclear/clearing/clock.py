"""A solve's running time and its limit."""

import copy
import time
from typing import Self

_OVERTIME_SECONDS, _OVERTIME_SHARE = 3.0, 0.05


class OutOfTimeError(Exception):
    """Stops a piece of work halfway. The search that asked for it catches this, and keeps what it had."""


class Clock:
    def __init__(self, time_limit: float | None) -> None:
        self._started, self._limit = time.perf_counter(), time_limit or float("inf")
        self._processor_started, self._is_overtime = time.process_time(), False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        left = self._limit - self.elapsed
        if self._is_overtime:  # so that a small case has a schedule however busy the machine is
            return max(left, _OVERTIME_SECONDS - (time.process_time() - self._processor_started))
        return left

    @property
    def is_limited(self) -> bool:
        return self._limit < float("inf")

    def check(self) -> None:
        if self.is_limited and self.seconds_left <= 0:
            raise OutOfTimeError

    def earlier_by(self, seconds: float) -> Self:
        """The same clock, with that much less time left."""
        if not self.is_limited:
            return self
        clock = copy.copy(self)
        clock._limit -= seconds
        return clock

    def with_overtime(self) -> Self:
        """For the work without which there would be nothing to show, such as finding the first schedule."""
        clock = self.earlier_by(-max(_OVERTIME_SECONDS, _OVERTIME_SHARE * self._limit))
        clock._is_overtime = self.is_limited
        return clock


UNLIMITED = Clock(None)
