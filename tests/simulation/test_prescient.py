"""Real time and the day's accounts, against another simulator's published week."""

import pandas as pd

from tests.kit.raw_files import REAL, real_data


@real_data
def test_on_prescients_commitment_each_day_costs_and_sheds_what_prescients_does():
    from benchmarks.simulators import prescients_week, week_on_prescients_commitment  # PyPSA is slow to load

    ours, theirs = week_on_prescients_commitment(REAL / "prescient"), prescients_week(REAL / "prescient")
    pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=0.005, check_names=False)
