from collections.abc import Mapping
from typing import Any

from riskclear.cubes.record import Record
from riskclear.markets import parse_settings
from riskclear.stages.batch import run_batch
from riskclear.stages.clear_point import clear_part
from riskclear.stages.stored_inputs import StoredInputs

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script
files = snakemake.input
stored = StoredInputs(files.network, files.outages, files.samples, files.baseline)


def clear(task: Mapping[str, Any], earlier: Record | None) -> Record:
    settings = parse_settings(task["settings"])
    return clear_part(stored.for_market(settings, snakemake.threads), settings, task["part"], earlier)


run_batch(snakemake.wildcards.batch, "clearing", files, clear)
