from riskclear.cases.importers.pypsa import read_network, write_network
from riskclear.cubes.record import Record
from riskclear.stages.batch import require_results
from riskclear.stages.job_log import job_log
from riskclear.stages.period_parts import joined
from riskclear.stages.solved_network import solved_network

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

require_results(snakemake.params.parts)
with job_log(snakemake.log[0]):
    point = joined([Record.read(part) for part in snakemake.params.parts]).to_xarray()
    write_network(solved_network(read_network(snakemake.input.network), point), snakemake.output[0])
