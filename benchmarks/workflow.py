"""What the workflow itself costs."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.measure import header, row, target
from benchmarks.resources import took

SNAKEFILE = Path(__file__).parents[1] / "Snakefile"


def _seconds(*arguments: str, folder: str = ".") -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - started


def job_overhead() -> None:
    """Wall time per clearing job of a five-bus case under `snakemake -j1`. Target: 1.2 s."""
    alphas = [step / 100 for step in range(1, 23)]
    config = {"studies": {"s": {"market": "rsced", "cases": ["case5_pjm"], "sweep": {"alpha": alphas}}}}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(config))

        def clear(some: list[float]) -> float:
            files = [f"results/s/case5_pjm/alpha={alpha}/cleared.nc" for alpha in some]
            return _seconds(
                "-m", "snakemake", *files, "-j1", "-s", str(SNAKEFILE), "--configfile", "study.yaml", folder=folder
            )

        clear(alphas[:1])
        one, twenty = clear(alphas[1:2]), clear(alphas[2:])
    per_job = (twenty - one) / 19
    imports = statistics.median(_seconds("-c", "import highspy, netCDF4, scipy.sparse.linalg") for _ in range(5))
    header("Per job (s)", "Importing HiGHS, netCDF4 and scipy alone (s)", "Ratio", "Target")
    row(per_job, imports, per_job / imports, target(per_job <= 1.2))


def large_sweep() -> None:
    """A sweep of 1,000 points on 118 buses. The target is a DAG in seconds, and a cube in bounded memory."""
    header("Points", "DAG (s)", "Run (s)", "DAG when done (s)", "Cube (s)", "Cube (MB)", "Report (MB)", "Page (MB)")
    for alphas, volls in ((5, 2), (40, 25)):
        sweep = {"alpha": [step / 50 for step in range(alphas)], "voll": [1000 + 100 * step for step in range(volls)]}
        study = {"market": "rsced", "cases": ["case118_ieee"], "cost_model": "linear", "sweep": sweep}
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "study.yaml").write_text(yaml.safe_dump({"studies": {"s": study}}))
            times = [
                _seconds("-m", "riskclear", "run", "study.yaml", flag, folder=folder) for flag in ("-n", "-q", "-n")
            ]
            cube, report = (took(Path(folder, "logs", log)) for log in ("cube/s.log", "report.log"))
            page = Path(folder, "results", "report.html").stat().st_size / 1e6
        row(alphas * volls, *times, cube.seconds, cube.megabytes, report.megabytes, page)


BENCHMARKS = {"job_overhead": job_overhead, "large_sweep": large_sweep}
