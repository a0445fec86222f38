# Downloads list no code and no addresses as inputs: a file that is here is never fetched again.
# The API allows one request a second, so its jobs take turns.
workflow.global_resources.setdefault("wind_toolkit_requests", 1)


localrules:
    retrieve_new_york,
    retrieve_nyiso,
    retrieve_wind_point,
    retrieve_wind_site,


rule retrieve_new_york:
    """A table of the New York grid."""
    output:
        "resources/downloads/new_york/{name}",
    log:
        "logs/retrieve/new_york/{name}.log",
    wildcard_constraints:
        name=r"\w+_prop\.csv|npcc_new\.csv",
    message:
        "Downloading the New York grid's {wildcards.name}"
    script:
        "../../scripts/retrieve.py"


rule retrieve_nyiso:
    """A month of NYISO's actual load or load forecasts."""
    output:
        "resources/downloads/nyiso/{year}{month}01{name}_csv.zip",
    log:
        "logs/retrieve/nyiso/{year}{month}{name}.log",
    wildcard_constraints:
        year=r"\d\d\d\d",
        month=r"\d\d",
        name="pal|isolf",
    message:
        "Downloading NYISO's {wildcards.name} for {wildcards.year}-{wildcards.month}"
    script:
        "../../scripts/retrieve.py"


rule retrieve_wind_point:
    """A year of wind speeds at a point, from the WIND Toolkit's API."""
    output:
        "resources/downloads/wind_toolkit/points/{latitude}_{longitude}_{year}_{interval}min_{height}m.csv",
    log:
        "logs/retrieve/wind_toolkit/{latitude}_{longitude}_{year}_{interval}_{height}.log",
    resources:
        wind_toolkit_requests=1,
    message:
        "Downloading wind at {wildcards.latitude}, {wildcards.longitude} for {wildcards.year}"
    script:
        "../../scripts/retrieve.py"


rule retrieve_wind_site:
    """A techno-economic site's power or forecasts."""
    output:
        "resources/downloads/wind_toolkit/{kind}/{site}.nc",
    log:
        "logs/retrieve/wind_toolkit/{kind}_{site}.log",
    wildcard_constraints:
        kind="met_data|fcst_data",
        site=r"\d+",
    message:
        "Downloading {wildcards.kind} of site {wildcards.site}"
    script:
        "../../scripts/retrieve.py"
