from riskclear.cases.tables import NetworkTables
from riskclear.config.contingencies import ContingencySettings
from riskclear.network.contingencies import select_outages
from riskclear.network.from_tables import dc_grid
from riskclear.stages.job_log import job_log

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    grid = dc_grid(NetworkTables.read(snakemake.input.network).with_commitment())
    select_outages(grid, ContingencySettings(**snakemake.params.settings)).write(snakemake.output[0])
