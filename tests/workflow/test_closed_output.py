"""`riskclear run | head`, whose reader leaves before the run ends."""

import os
import subprocess

from tests.kit.workdir import COMMAND


def test_a_note_that_nobody_reads_does_not_fail_the_run(tmp_path):
    (tmp_path / "study.yaml").write_text("studies: {s: {market: ed, cases: [three_bus]}}")
    (left_over := tmp_path / "results" / "former" / "three_bus" / "base").mkdir(parents=True)
    (left_over / "cleared.nc").touch()
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        assert subprocess.run([*COMMAND, "-n"], cwd=tmp_path, stdout=pipe, stderr=pipe, timeout=900).returncode == 0
