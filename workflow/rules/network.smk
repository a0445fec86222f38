rule network:
    """A case as a PyPSA network: the one source of truth for every later stage."""
    input:
        histories(jobs.network_series),
        case=jobs.case_files,
        code=code_of("network.py"),
    output:
        "resources/networks/{case}.nc",
    log:
        "logs/network/{case}.log",
    group:
        allocation.group("network")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("network"),
        runtime=allocation.minutes("network"),
    params:
        name=jobs.case_name,
        settings=jobs.case_settings,
    message:
        "Building the network of {case_named:{wildcards.case}}"
    script:
        "../../scripts/network.py"
