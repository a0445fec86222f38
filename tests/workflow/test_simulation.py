"""A simulation as rules, and its report."""

import numpy as np
import xarray as xr
from pytest import approx

import riskclear
from tests.kit.browser import drawn, opened
from tests.kit.simulating import PLAIN, config, design, one_bus
from tests.kit.workdir import PROBE

ODD = "<b>late</b>"


def test_a_killed_run_resumes_and_a_new_design_runs_alone(work):
    forecast = np.full(48, 80.0)
    actual = forecast + np.isin(np.arange(48), [5, 30, 31]) * 50
    case = one_bus((0, 100, 10), (20, 50, 50))
    study = config(work.path / "in", case, forecast, actual, {"plain": PLAIN}, chunk_days=1)
    whole = riskclear.run_study(study["studies"]["days"], study["cases"], study["series"])

    killed = work.snakemake(study, cores=1, PYTHONPATH=PROBE, PROBE_KILL="run days.nc")
    assert killed.returncode == -9
    finished = work.stamps("resources/simulations/*.nc")
    assert len(finished) == 2
    next(work.path.glob("resources/simulations/*.nc")).unlink()
    study["studies"]["days"]["designs"][ODD] = design(fast_start=0)
    assert work.pending(study) == {"simulation": 3, "cube": 1, "report": 1}
    work.run(study)
    cube, timed = work.cube("days"), ["solve_seconds", "solve_seconds_by_day"]
    xr.testing.assert_equal(cube.isel(design=[0]).drop_vars(timed), whole.drop_vars(timed))

    # Without its fast start, the second design sheds 30 MW for three hours.
    difference = 3 * 30 * (9100 - 50)
    assert cube.total_cost_difference.values.ravel() == approx([0, difference])
    with opened(work.path / "results" / "report.html") as page:
        findings = page.locator("#findings").inner_text()
        assert f"“{ODD}” costs ${difference:,} more than “plain”, which is within the noise" in findings
        section = page.locator("#study-1")
        demand = next(trace for trace in drawn(section, "The day's generation") if trace["name"] == "demand")
        assert demand["y"] == approx(actual[24:])
        section.locator(".by-day:visible select").select_option(index=0)
        demand = next(trace for trace in drawn(section, "The day's generation") if trace["name"] == "demand")
        assert demand["y"] == approx(actual[:24])
