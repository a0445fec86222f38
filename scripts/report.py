from riskclear.report.document import write_report
from riskclear.stages.job_log import job_log

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    write_report(snakemake.output[0], snakemake.input.cubes)
