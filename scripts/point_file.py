from riskclear.cubes.record import Record
from riskclear.stages.batch import require_results
from riskclear.stages.job_log import job_log
from riskclear.stages.period_parts import joined

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

require_results(snakemake.params.parts)
with job_log(snakemake.log[0]):
    if len(parts := snakemake.params.parts) > 1:
        joined([Record.read(part) for part in parts]).write(snakemake.output[0])
