from collections.abc import Mapping
from typing import Any

from riskclear.cubes.record import Record
from riskclear.markets import parse_settings
from riskclear.stages.batch import run_batch
from riskclear.stages.clear_point import trace_frontier
from riskclear.stages.stored_inputs import StoredInputs

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script
files = snakemake.input
stored = StoredInputs(files.network, files.outages, files.samples)


def trace(task: Mapping[str, Any], _: Record | None) -> Record:
    settings = parse_settings(task["settings"])
    return trace_frontier(stored.for_market(settings, snakemake.threads), settings)


run_batch(snakemake.wildcards.batch, "frontier", files, trace)
