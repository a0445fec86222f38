rule baseline:
    """A first solve that no risk setting changes, shared by every point and study that asks for the same one."""
    input:
        network=rules.network.output[0],
        outages=outage_file,
        code=code_of("baseline.py"),
        market=market_code("clearing"),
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
        settings=jobs.stated_settings,
    message:
        "Solving the deterministic schedule of {case_named:{wildcards.case}}"
    script:
        "../../scripts/baseline.py"


rule clearing:
    """Schedules and prices of a batch of points. Each point's log is under logs/clearing/."""
    input:
        network=network_file,
        outages=outage_file,
        samples=sample_file,
        baseline=baseline_file,
        earlier=jobs.earlier_batch,
        opening=opening("clearing"),
        code=code_of("clearing.py"),
        market=market_code("clearing"),
    output:
        journal.marker("{batch}", "clearing"),
    group:
        allocation.group("clearing")
    conda:
        ENVIRONMENT
    threads: allocation.threads
    resources:
        mem_mb=allocation.memory("clearing"),
        runtime=allocation.minutes("clearing"),
    message:
        "Clearing {tasks_of[clearing]:{wildcards.batch}}"
    script:
        "../../scripts/clearing.py"


rule frontier:
    """Every risk level at which a case's schedule changes."""
    input:
        network=network_file,
        outages=outage_file,
        samples=sample_file,
        opening=opening("frontier"),
        code=code_of("frontier.py"),
        market=market_code("frontier"),
    output:
        journal.marker("{batch}", "frontier"),
    group:
        allocation.group("frontier")
    conda:
        ENVIRONMENT
    threads: allocation.threads
    resources:
        mem_mb=allocation.memory("frontier"),
        runtime=allocation.minutes("frontier"),
    message:
        "Tracing the frontier of {tasks_of[frontier]:{wildcards.batch}}"
    script:
        "../../scripts/frontier.py"
