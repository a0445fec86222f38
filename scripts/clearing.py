from riskclear.markets import parse_settings
from riskclear.stages.clear_point import clear_point, read_inputs
from riskclear.stages.job_log import job_log

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    files, settings = snakemake.input, parse_settings(snakemake.params.settings)
    inputs = read_inputs(settings, files.network, files.outages, files.samples, snakemake.threads, files.baseline)
    clear_point(inputs, settings).write(snakemake.output[0])
