rule settlement:
    """A point's payments, and the audit of its solution."""
    input:
        network=rules.network.output[0],
        cleared=rules.clearing.output[0],
        outages=outage_file,
        samples=sample_file,
        code=code_of("settlement.py"),
        market=lambda wildcards: jobs.market_code(wildcards, "settlement"),
    output:
        "results/" + POINT + "/settled.nc",
    log:
        "logs/settlement/" + POINT + ".log",
    group:
        allocation.group("settlement")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("settlement"),
        runtime=allocation.minutes("settlement"),
    message:
        "Settling {wildcards.study}: {wildcards.case}, {wildcards.point}"
    script:
        "../../scripts/settlement.py"


rule solved_network:
    """A point as a solved PyPSA network. It runs only when its file is named as a target."""
    input:
        network=rules.network.output[0],
        cleared=rules.clearing.output[0],
        code=code_of("solved_network.py"),
        market=lambda wildcards: jobs.market_code(wildcards, "other"),
    output:
        "results/" + POINT + "/network.nc",
    log:
        "logs/solved_network/" + POINT + ".log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("solved_network"),
        runtime=allocation.minutes("solved_network"),
    message:
        "Writing {output}"
    script:
        "../../scripts/solved_network.py"
