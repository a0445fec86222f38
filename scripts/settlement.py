from snakemake.script import snakemake

from riskclear.cubes.record import Record
from riskclear.grid.tables import NetworkTables
from riskclear.study.job_log import job_log
from riskclear.study.settle_point import settle_point

with job_log(snakemake.log[0]):
    network = NetworkTables.read(snakemake.input.network)
    settle_point(network, Record.read(snakemake.input.cleared)).write(snakemake.output[0])
