from riskclear.cubes.record import Record
from riskclear.stages.after_clearing import validate_point
from riskclear.stages.batch import run_batch
from riskclear.stages.stored_inputs import StoredInputs

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script
files = snakemake.input
stored = StoredInputs(files.network, samples=files.samples)


def validate(_: object, cleared: Record | None) -> Record:
    assert cleared is not None and stored.samples is not None
    return validate_point(stored.network, cleared, stored.samples)


run_batch(snakemake.wildcards.batch, "validation", files, validate)
