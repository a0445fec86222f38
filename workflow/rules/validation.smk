rule validation:
    """Each point's policy replayed on errors that it was not cleared on."""
    input:
        network=network_file,
        cleared=rules.clearing.output[0],
        samples=sample_file,
        opening=opening("validation"),
        code=code_of("validation.py"),
        market=market_code("validation"),
    output:
        journal.marker("{batch}", "validation"),
    group:
        allocation.group("validation")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("validation"),
        runtime=allocation.minutes("validation"),
    message:
        "Validating {tasks_of[validation]:{wildcards.batch}}"
    script:
        "../../scripts/validation.py"
