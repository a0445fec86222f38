"""What the workflow itself costs."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks.measure import header, row, target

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


BENCHMARKS = {"job_overhead": job_overhead}
