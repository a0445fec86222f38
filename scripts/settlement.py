from riskclear.cases.tables import NetworkTables
from riskclear.cubes.record import Record
from riskclear.network.outages import Outages
from riskclear.stages.after_clearing import settle_point
from riskclear.stages.job_log import job_log
from riskclear.uncertainty.samples import Samples

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    network = NetworkTables.read(snakemake.input.network)
    samples = Samples.read(snakemake.input.samples[0]) if snakemake.input.samples else None
    outages = Outages.read(snakemake.input.outages[0]) if snakemake.input.outages else None
    settle_point(network, Record.read(snakemake.input.cleared), samples, outages).write(snakemake.output[0])
