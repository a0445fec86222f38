from riskclear.cases.tables import NetworkTables
from riskclear.config.contingencies import ContingencySettings
from riskclear.stages.job_log import job_log
from riskclear.system.contingencies import select_outages
from riskclear.system.period import moment

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    system = moment(NetworkTables.read(snakemake.input.network).with_commitment())
    select_outages(system, ContingencySettings(**snakemake.params.settings)).write(snakemake.output[0])
