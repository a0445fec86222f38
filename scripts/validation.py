from riskclear.cases.tables import NetworkTables
from riskclear.cubes.record import Record
from riskclear.stages.after_clearing import validate_point
from riskclear.stages.job_log import job_log
from riskclear.uncertainty.samples import Samples

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    network, point = NetworkTables.read(snakemake.input.network), Record.read(snakemake.input.cleared)
    validate_point(network, point, Samples.read(snakemake.input.samples[0])).write(snakemake.output[0])
