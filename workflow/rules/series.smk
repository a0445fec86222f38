rule series:
    """Raw files as one history in UTC, with its forecasts and their errors."""
    input:
        files=jobs.series_files,
        code=code_of("series.py"),
    output:
        "resources/series/{series}.nc",
    log:
        "logs/series/{series}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("series"),
        runtime=allocation.minutes("series"),
    params:
        description=jobs.series_description,
    message:
        "Building the series {series_named:{wildcards.series}}"
    script:
        "../../scripts/series.py"
