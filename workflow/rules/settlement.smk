rule settlement:
    """Each point's payments, and the audit of its solution."""
    input:
        network=network_file,
        cleared=rules.clearing.output[0],
        outages=outage_file,
        samples=sample_file,
        opening=opening("settlement"),
        code=code_of("settlement.py"),
        market=market_code("settlement"),
    output:
        journal.marker("{batch}", "settlement"),
    group:
        allocation.group("settlement")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("settlement"),
        runtime=allocation.minutes("settlement"),
    message:
        "Settling {tasks_of[settlement]:{wildcards.batch}}"
    script:
        "../../scripts/settlement.py"
