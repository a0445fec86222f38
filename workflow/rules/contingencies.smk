rule contingencies:
    """A case's outages and their probabilities, shared by every study that asks for the same ones."""
    input:
        network=rules.network.output[0],
        files=jobs.outage_files,
        code=code_of("contingencies.py"),
    output:
        "resources/contingencies/{case}/{outages}.nc",
    log:
        "logs/contingencies/{case}/{outages}.log",
    group:
        allocation.group("contingencies")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("contingencies"),
        runtime=allocation.minutes("contingencies"),
    params:
        settings=jobs.outage_settings,
    message:
        "Listing the outages of {case_named:{wildcards.case}}"
    script:
        "../../scripts/contingencies.py"
