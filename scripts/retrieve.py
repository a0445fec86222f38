from collections.abc import Callable

from riskclear.config.series import DownloadSettings
from riskclear.files import atomic_write
from riskclear.retrieve import services
from riskclear.stages.job_log import job_log

snakemake = globals()["snakemake"]  # Snakemake defines it ahead of the script

SERVICES: dict[str, Callable[..., bytes]] = {
    "retrieve_nyiso": services.nyiso_month,
    "retrieve_new_york": services.new_york_table,
    "retrieve_wind_point": services.wind_toolkit_point,
    "retrieve_wind_site": services.wind_toolkit_site,
}

with job_log(snakemake.log[0]):
    # Read from the config rather than from params, so that a new address does not fetch everything again.
    settings = DownloadSettings(**snakemake.config.get("downloads", {}))
    content = SERVICES[snakemake.rule](settings=settings, **dict(snakemake.wildcards.items()))
    with atomic_write(snakemake.output[0]) as partial:
        partial.write_bytes(content)
