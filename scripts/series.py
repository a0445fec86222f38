from riskclear.config.series import parse_series
from riskclear.series.build import build_history
from riskclear.series.files import series_files
from riskclear.stages.job_log import job_log

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    description = snakemake.params.description
    settings = parse_series(description["settings"])
    history = build_history(description["name"], settings, series_files(settings))
    history.write(snakemake.output[0])
