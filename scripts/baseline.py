from riskclear.markets import parse_settings
from riskclear.stages.clear_point import clear_baseline
from riskclear.stages.job_log import job_log
from riskclear.stages.stored_inputs import StoredInputs

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    files, settings = snakemake.input, parse_settings(snakemake.params.settings)
    clear_baseline(StoredInputs(files.network, files.outages).for_market(settings), settings).write(snakemake.output[0])
