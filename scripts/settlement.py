from riskclear.cubes.record import Record
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.batch import run_batch
from riskclear.stages.stored_inputs import StoredInputs

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script
files = snakemake.input
stored = StoredInputs(files.network, files.outages, files.samples)


def settle(_: object, cleared: Record | None) -> Record:
    assert cleared is not None
    return settle_point(stored.network, cleared, stored.samples, stored.outages)


run_batch(snakemake.wildcards.batch, "settlement", files, settle)
