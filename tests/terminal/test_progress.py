"""The time left, against runs whose end is known; and what is shown on the way."""

import heapq
import io
import logging
import os
import random

import pytest
from rich.console import Console

from riskclear.launch.interrupts import Interrupts
from riskclear.launch.terminal.advance import share_done
from riskclear.launch.terminal.pending import PendingJob
from riskclear.launch.terminal.progress import Progress
from riskclear.launch.terminal.time_left import TimeLeft, Work
from tests.kit.simulating import daily_load, one_bus, simulated


def pending(*logs, days=0):
    return PendingJob(Work("clearing", None, 10), "s", "new", frozenset(), logs, days)


def test_a_year_whose_designs_differ_a_hundredfold_and_are_all_estimated_alike():
    chance, workers = random.Random(0), 8
    designs = [seconds for seconds in (10, 60, 1000) for _ in range(53)]
    chance.shuffle(designs)
    time_left = TimeLeft({job: Work("simulation", design, 500) for job, design in enumerate(designs)}, workers)
    waiting, running, now, foreseen_ends = list(enumerate(designs)), [], 0, {}
    while waiting or running:
        while waiting and len(running) < workers:
            job, seconds = waiting.pop()
            time_left.start(job, now)
            heapq.heappush(running, (now + seconds * chance.uniform(0.7, 1.3), now, job))
        now, _, job = heapq.heappop(running)
        time_left.finish(job, now)
        days_done = {job: int(8 * (now - start) / (end - start)) / 8 for end, start, job in running}
        foreseen_ends[now] = now + time_left.seconds(now, days_done)
    assert [end for at, end in foreseen_ends.items() if at > now / 20] == pytest.approx(
        [now] * sum(at > now / 20 for at in foreseen_ends), rel=0.25
    )


def test_parts_that_follow_one_another_gain_nothing_from_more_workers():
    time_left = TimeLeft({job: Work("clearing", None, 100, (job - 1,) if job else ()) for job in range(10)}, 8)
    time_left.start(0, 0)
    assert time_left.seconds(1, {}) is None
    assert time_left.seconds(5, {0: 0.25}) == pytest.approx(15 + 9 * 20)
    time_left.finish(0, 20)
    time_left.start(1, 20)
    assert time_left.seconds(20, {}) == pytest.approx(9 * 20)
    assert time_left.seconds(220, {}) > 9 * 20
    time_left.fail(1)
    assert time_left.seconds(220, {}) == 0


def test_a_batch_has_come_as_far_as_its_new_logs(tmp_path):
    logs = [tmp_path / f"{point}.log" for point in range(5)]
    for log, written_at in zip(logs, (200, 201, 202, 100), strict=False):
        log.touch()
        os.utime(log, (written_at, written_at))
    assert share_done(pending(*map(str, logs)), since=150) == 2 / 5


def test_a_simulation_has_come_as_far_as_the_days_in_its_log(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "riskclear"):
        simulated(tmp_path, one_bus((0, 200, 10)), daily_load(1), step="1h")
    (log := tmp_path / "chunk.log").write_text(caplog.text)
    assert share_done(pending(str(log), days=4), since=0) == 1 / 4


def test_a_long_run_into_a_file_prints_a_few_plain_lines(monkeypatch):
    now = [0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    progress = Progress(Console(file=(screen := io.StringIO())), Interrupts(), goes_on_after_errors=False)
    progress.begin({job: pending() for job in range(200)}, 1, "run.log")
    for job in range(200):
        progress.start(job, "Clearing", 1)
        progress.warn(f"short by {job}.5 MW")
        now[0] += 60
        progress.finish(job)
    lines = screen.getvalue().splitlines()
    assert len(lines) == 11 and progress.hidden_warnings == 199
    assert lines[1:3] == ["Warning: short by 0.5 MW", "20 of 200 jobs, about 3 h 00 min left"]
