from riskclear.cases.importers.pypsa import to_pypsa, write_network
from riskclear.config.case import CaseSettings
from riskclear.series.history import read_histories
from riskclear.stages.job_log import job_log
from riskclear.system.loading import load_tables

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    tables = load_tables(CaseSettings(**snakemake.params.settings), read_histories(dict(snakemake.input.items())))
    write_network(to_pypsa(tables, snakemake.params.name), snakemake.output[0])
