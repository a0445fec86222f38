from riskclear.markets import parse_settings
from riskclear.stages.clear_point import clear_baseline, read_inputs
from riskclear.stages.job_log import job_log

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    files, settings = snakemake.input, parse_settings(snakemake.params.settings)
    clear_baseline(read_inputs(settings, files.network, files.outages), settings).write(snakemake.output[0])
