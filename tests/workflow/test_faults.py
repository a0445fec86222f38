"""Kills, full disks, damaged and open files, and odd names. Each time, the same command gives the same cube."""

import os
import pty
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
import xarray as xr

from riskclear.files import file_name
from riskclear.launch.interrupts import MESSAGE
from tests.kit.cases import three_bus
from tests.kit.extended import extended
from tests.kit.workdir import COMMAND, PROBE, Workdir, finished

ODD = "é $(touch made) `touch made`; 'a' & [b] *"
FILE = f"{ODD} {{c}}.m"
CONFIG = {
    "cases": {ODD: {"file": FILE}},
    "studies": {"s": {"market": "rsced", "cases": [ODD], "sweep": {"alpha": [0.9]}}},
}
CUBE = "results/s.nc"


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    work = Workdir(tmp_path_factory.mktemp("faults") / f"{ODD} {{d}}")
    work.path.mkdir()
    three_bus().write(work.path / FILE)
    work.run(CONFIG, CUBE)
    return work


@pytest.fixture
def work(clean, tmp_path):
    return clean.copy_to(tmp_path / "copy")


def cleared_file(work):
    return next(work.path.glob("results/s/*/*/cleared.nc"))


def assert_recovers(work, clean, **options):
    work.run(CONFIG, CUBE, **options)
    xr.testing.assert_identical(*(each.cube("s").drop_vars("solve_seconds") for each in (work, clean)))
    assert not list(work.path.rglob("*.partial"))


def test_names_and_paths_stay_text(clean):
    assert clean.cube("s").status.sel(case=ODD) == "optimal"
    assert not list(clean.path.parent.rglob("made"))
    assert [file.name for file in clean.path.glob("resources/networks/*.nc")] == [f"{file_name(ODD)}.nc"]


def test_an_edit_is_noticed_in_a_file_with_braces_in_its_name(work):
    assert work.pending(CONFIG) == {"report": 1}
    three_bus().with_more_demand([1, 0, 0]).write(work.path / FILE)
    assert work.pending(CONFIG)["network"] == 1


def test_a_dry_run_says_what_would_run_and_why(work):
    study = CONFIG["studies"]["s"] | {"sweep": {"alpha": [0, 0.5, 0.9]}}
    done = work.command(CONFIG | {"studies": {"s": study}}, "-n", "-j1")
    assert [" ".join(line.split()) for line in done.stdout.splitlines()] == [
        "This is a dry run. 4 jobs would run:",
        "Step Jobs For Why",
        "Clear 1 2 points of s new or changed",
        "Settle and audit 1 2 points of s new or changed",
        "Write cubes 1 s follows from the above",
        "Write the report 1 results/report.html not made yet",
    ]


@pytest.mark.parametrize(
    ("send", "number"), [(os.kill, signal.SIGINT), (os.killpg, signal.SIGTERM)], ids=["Ctrl-C", "SIGTERM"]
)
def test_an_interrupt_prints_one_line_and_leaves_no_job_and_no_lock(work, send, number):
    cleared_file(work).unlink()
    screen, terminal = pty.openpty()
    environment = os.environ | {"PYTHONPATH": PROBE, "PROBE_HANG": "cleared.nc", "TERM": "xterm", "COLUMNS": "80"}
    with subprocess.Popen(
        [*COMMAND, CUBE],
        cwd=work.path,
        env=environment,
        stdout=terminal,
        stderr=terminal,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        shown, mark, was_interrupted = b"", work.path / "hanging", False
        os.set_blocking(screen, False)
        while run.poll() is None:
            time.sleep(0.2)
            if mark.exists() and not was_interrupted:
                send(run.pid, number)
                was_interrupted = True
            with suppress(BlockingIOError):
                shown += os.read(screen, 2**16)
    os.close(terminal)
    with suppress(OSError):
        shown += os.read(screen, 2**16)
    os.close(screen)
    while_running, _, after_the_bar = shown.decode().rpartition("\x1b[2K")
    assert "0 of 3 jobs" in while_running and "Error" not in while_running
    assert (run.returncode, after_the_bar.strip()) == (1, MESSAGE)
    assert not psutil.pid_exists(int(mark.read_text())) and not (work.path / "waited for").exists()
    assert not list(work.path.glob(".snakemake/locks/*"))


def test_the_command_names_a_job_that_died_without_a_cause(work):
    (work.path / CUBE).unlink()
    done = work.command(CONFIG, CUBE, PYTHONPATH=PROBE, PROBE_KILL="job s.nc")
    assert done.returncode == 1 and len(done.stdout.splitlines()) <= 12
    assert "Error: this job failed: Writing the cube of s\n    It gave no cause" in done.stdout
    assert "Its log is logs/cube/s.log" in done.stdout
    assert "Error in rule cube" in (work.path / done.stdout.split()[-1]).read_text()


@pytest.mark.parametrize(("victim", "file"), [("job", "cleared.nc"), ("run", "s.nc")])
def test_a_kill_in_the_middle_of_writing(work, clean, victim, file):
    shutil.rmtree(work.path / "results")
    done = work.snakemake(CONFIG, CUBE, PYTHONPATH=PROBE, PROBE_KILL=f"{victim} {file}")
    assert done.returncode == {"job": 1, "run": -9}[victim]
    assert list(work.path.rglob(f".{file}.*.partial"))
    assert not list(work.path.rglob(file))
    assert_recovers(work, clean)


@pytest.mark.parametrize(
    "owner", [f"{os.getpid()}@{socket.gethostname()}", "4194303@another-host"], ids=["here", "away"]
)
def test_the_lock_of_a_run_that_may_be_alive_holds(work, owner):
    (work.path / CUBE).unlink()
    (work.path / ".snakemake" / "locks").mkdir(exist_ok=True)
    (work.path / ".snakemake" / "locks" / "0.output.lock").write_text(CUBE)
    (work.path / ".snakemake" / "riskclear" / "runs" / owner).touch()
    assert "Directory cannot be locked" in work.snakemake(CONFIG, CUBE).stdout


def test_a_full_disk(work, clean):
    small = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=20k none results && exec "$@"', "sh"]
    if not shutil.which("unshare") or finished([*small, "true"], work.path).returncode:
        pytest.skip("needs a private mount namespace")
    done = Workdir(work.path, is_cold=True).snakemake(CONFIG, CUBE, within=small)
    assert done.returncode == 1
    assert "cleared.nc: cannot be written: No space left on device." in done.stdout
    assert "Traceback" not in done.stdout
    shutil.rmtree(work.path / "results")
    assert_recovers(work, clean)


def test_a_truncated_intermediate_file(work, clean):
    os.truncate(file := cleared_file(work), file.stat().st_size // 2)
    done = work.snakemake(CONFIG, CUBE)
    last_error = done.stdout.rpartition("\nError: ")[2]
    assert last_error.startswith(f"{file.relative_to(work.path)}: is damaged, cut short or not NetCDF")
    assert "Delete it and run again" in last_error
    file.unlink()
    assert_recovers(work, clean)


def test_a_cube_that_another_process_holds_open(work, clean):
    hold = (
        f"import netCDF4; cube = netCDF4.Dataset({CUBE!r}); print(flush=True); input(); print(cube['objective'][0, 0])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", hold], cwd=work.path, **pipes) as notebook:
        notebook.stdout.readline()
        work.run(CONFIG | {"studies": {"s": CONFIG["studies"]["s"] | {"sweep": {"alpha": [0]}}}}, CUBE)
        assert float(notebook.communicate("\n")[0]) == clean.cube("s").objective.item()
    assert work.cube("s").alpha.item() == 0


@pytest.mark.parametrize("made_anew", [[CUBE], extended(["results", "resources"])], ids=["cube", "all"])
def test_a_file_system_without_locks(work, clean, tmp_path, made_anew):
    if not shutil.which("cc") or sys.platform != "linux":
        pytest.skip("needs a C compiler on Linux")
    (tmp_path / "no_locks.c").write_text("#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "no_locks.so", "no_locks.c"], cwd=tmp_path, check=True)
    no_locks = {"LD_PRELOAD": str(tmp_path / "no_locks.so")}
    assert finished(
        [sys.executable, "-c", f"import netCDF4; netCDF4.Dataset({CUBE!r})"], work.path, **no_locks
    ).returncode
    for path in (work.path / name for name in made_anew):
        (shutil.rmtree if path.is_dir() else os.remove)(path)
    Workdir(work.path, is_cold=True).run(CONFIG, CUBE if CUBE in made_anew else "all", **no_locks)
    assert_recovers(work, clean)


def test_without_snakemakes_records_nothing_is_taken_to_be_current(work):
    shutil.rmtree(work.path / ".snakemake")
    assert work.pending(CONFIG).keys() >= {"network", "clearing", "cube"}


def test_a_misspelt_target(work):
    assert (
        "nothing makes the target 'results/t.nc'. Did you mean 'results/s.nc'?"
        in work.snakemake(CONFIG, "results/t.nc").stdout
    )
