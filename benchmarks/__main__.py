import argparse
import os

# Set before numpy loads, so that every figure is for the number of threads that it states.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

from benchmarks import (
    chance,
    commitment,
    grids,
    inputs,
    lookahead,
    periods,
    pglib_uc,
    resources,
    security,
    simulation,
    simulators,
    storage,
    time_limits,
    wind,
    workflow,
)

BENCHMARKS = {
    **security.BENCHMARKS,
    **wind.BENCHMARKS,
    **grids.BENCHMARKS,
    **lookahead.BENCHMARKS,
    **commitment.BENCHMARKS,
    **pglib_uc.BENCHMARKS,
    **time_limits.BENCHMARKS,
    **chance.BENCHMARKS,
    **inputs.BENCHMARKS,
    **workflow.BENCHMARKS,
    **periods.BENCHMARKS,
    **storage.BENCHMARKS,
    **simulation.BENCHMARKS,
    **simulators.BENCHMARKS,
    **resources.BENCHMARKS,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="make bench", description="Print each benchmark as a Markdown table.")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; all by default")
    names = parser.parse_args().names or BENCHMARKS
    if unknown := set(names) - BENCHMARKS.keys():
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    for name in names:
        print(f"\n## {name}\n\n{BENCHMARKS[name].__doc__}\n", flush=True)
        BENCHMARKS[name]()
