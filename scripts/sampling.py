from riskclear.cases.tables import NetworkTables
from riskclear.config.samples import SampleRequest
from riskclear.series.history import read_histories
from riskclear.stages.job_log import job_log
from riskclear.uncertainty.sampling import draw_samples

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

with job_log(snakemake.log[0]):
    network, histories = NetworkTables.read(snakemake.input.network), read_histories(dict(snakemake.input.items()))
    draw_samples(network, SampleRequest(**snakemake.params.request), histories).write(snakemake.output[0])
