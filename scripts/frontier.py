from snakemake.script import snakemake

from riskclear.grid.outages import Outages
from riskclear.grid.tables import NetworkTables
from riskclear.markets import parse_settings
from riskclear.study.clear_point import trace_frontier
from riskclear.study.job_log import job_log

with job_log(snakemake.log[0]):
    network = NetworkTables.read(snakemake.input.network)
    outages = Outages.read(snakemake.input.outages[0]) if snakemake.input.outages else Outages.none()
    settings = parse_settings(snakemake.params.settings)
    trace_frontier(network, outages, settings, snakemake.threads).write(snakemake.output[0])
