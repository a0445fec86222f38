"""The shipped profile on a real SLURM. `make test-slurm` starts one and runs this beside it."""

import re
import subprocess

import xarray as xr

from tests.kit.cases import three_bus
from tests.kit.workdir import PROJECT, Workdir, job_counts

PROFILE = ("--profile", str(PROJECT / "workflow" / "profiles" / "slurm"), "--seconds-between-status-checks", "1")
ODD = 'O\'Hare, é: $(touch made) "x"'
CONFIG = {
    "cases": {ODD: {"file": "my grid.m"}},
    "studies": {
        "security, two ways": {"market": "rsced", "cases": [ODD], "sweep": {"alpha": [0, 0.9], "voll": [30, 9100]}},
        "wind": {
            "market": "cvar_ed",
            "cases": ["five_bus_wind"],
            "samples": {"source": "gaussian", "wind_sigma": 0.1},
            "time_limit": 30,
            "sweep": {"beta": [0.5, 0.9]},
        },
    },
}


def submitted():
    """Each job that SLURM knows, oldest first: its state, megabytes and minutes."""
    command = ["squeue", "--noheader", "--states=all", "--sort=i", "--format=%T %m %l"]
    rows = map(str.split, subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines())
    return [
        (state, float(memory[:-1]) * {"M": 1, "G": 1024}[memory[-1]], minutes(limit)) for state, memory, limit in rows
    ]


def minutes(limit):
    return sum(int(part) * 60**power for power, part in enumerate(limit.split(":")[-2::-1]))


def test_a_cluster_gives_the_cubes_of_a_local_run(tmp_path):
    cluster, local = (Workdir(tmp_path / name) for name in ("on the cluster", "local"))
    for work in (cluster, local):
        work.path.mkdir()
        three_bus().write(work.path / "my grid.m")
    before, steps = len(submitted()), job_counts(cluster.run(CONFIG, *PROFILE))
    local.run(CONFIG)
    jobs = submitted()[before:]
    assert {state for state, _, _ in jobs} == {"COMPLETED"}
    # The four quick points share a batch, and the two that may be slow have one each.
    assert steps["clearing"] == 3
    assert 3 < len(jobs) < steps.total() / 2
    for name in CONFIG["studies"]:
        xr.testing.assert_identical(*(work.cube(name).drop_vars("solve_seconds") for work in (cluster, local)))
    assert (cluster.path / "results" / "report.html").exists()
    assert not list(tmp_path.rglob("made"))
    assert cluster.pending(CONFIG) == {}


def test_a_failed_job_is_retried_with_more_and_its_cause_reaches_the_terminal(work):
    case = three_bus()
    case.branch[1][3] = 0
    case.write(work.path / "grid.m")
    before = len(submitted())
    config = {"cases": {"mine": {"file": "grid.m"}}, "studies": {"s": {"market": "ed", "cases": ["mine"]}}}
    done = work.snakemake(config, *PROFILE, "--retries", "1")
    assert done.returncode == 1
    assert re.search(r"Error: grid.m, line 16 .*the reactance is zero", done.stdout)
    first, second = submitted()[before:]
    assert second[1] > 1.8 * first[1]
    assert second[2] == 3 * first[2]
