from riskclear.cases.tables import NetworkTables
from riskclear.comparison.replay import Replay
from riskclear.config.comparison import ComparisonSettings
from riskclear.cubes.record import Record
from riskclear.network.outages import Outages
from riskclear.stages.batch import require_results
from riskclear.stages.job_log import job_log
from riskclear.uncertainty.samples import Samples

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

require_results(snakemake.params.design["points"])
with job_log(snakemake.log[0]):
    files, design = snakemake.input, snakemake.params.design
    network, settings = NetworkTables.read(files.network), ComparisonSettings(**snakemake.params.settings)
    replay = Replay(network, Outages.read(files.outages[0]), Samples.read(files.samples[0]), settings)
    points, trained_on = (
        [Record.read(file) for file in design["points"]],
        [Samples.read(file) for file in files.trained_on],
    )
    replay.score(points, design["scheme"], trained_on, design["rivals"]).write(snakemake.output[0])
