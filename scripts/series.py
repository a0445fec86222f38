from snakemake.script import snakemake

from riskclear.config.series import parse_series
from riskclear.series.build import build_history
from riskclear.study.job_log import job_log

with job_log(snakemake.log[0]):
    description = snakemake.params.description
    history = build_history(description["name"], parse_series(description["settings"]), snakemake.input.files)
    history.write(snakemake.output[0])
