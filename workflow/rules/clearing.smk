rule baseline:
    """A first solve that no risk setting changes, shared by every point and study that asks for the same one."""
    input:
        network=rules.network.output[0],
        outages=outage_file,
        code=code_of("baseline.py"),
        market=lambda wildcards: jobs.market_code(wildcards, "clearing"),
    output:
        "resources/baselines/{case}/{baseline}.nc",
    log:
        "logs/baseline/{case}/{baseline}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("baseline"),
        runtime=allocation.minutes("baseline"),
    params:
        settings=jobs.point_settings,
    message:
        "Solving the deterministic schedule of {wildcards.case}"
    script:
        "../../scripts/baseline.py"


rule clearing:
    """Schedule and prices of one case at one sweep point."""
    input:
        network=rules.network.output[0],
        outages=outage_file,
        samples=sample_file,
        baseline=baseline_file,
        code=code_of("clearing.py"),
        market=lambda wildcards: jobs.market_code(wildcards, "clearing"),
    output:
        "results/" + POINT + "/cleared.nc",
    log:
        "logs/clearing/" + POINT + ".log",
    group:
        allocation.group("clearing")
    conda:
        ENVIRONMENT
    threads: allocation.threads
    resources:
        mem_mb=allocation.memory("clearing"),
        runtime=allocation.minutes("clearing"),
    params:
        settings=jobs.point_settings,
    message:
        "Clearing {wildcards.study}: {wildcards.case}, {wildcards.point}"
    script:
        "../../scripts/clearing.py"


rule frontier:
    """Every risk level at which one case's schedule changes."""
    input:
        network=rules.network.output[0],
        outages=outage_file,
        samples=sample_file,
        code=code_of("frontier.py"),
        market=lambda wildcards: jobs.market_code(wildcards, "frontier"),
    output:
        "results/" + POINT + "/frontier.nc",
    log:
        "logs/frontier/" + POINT + ".log",
    group:
        allocation.group("frontier")
    conda:
        ENVIRONMENT
    threads: allocation.threads
    resources:
        mem_mb=allocation.memory("frontier"),
        runtime=allocation.minutes("frontier"),
    params:
        settings=jobs.frontier_settings,
    message:
        "Tracing the frontier of {wildcards.study}: {wildcards.case}, {wildcards.point}"
    script:
        "../../scripts/frontier.py"
