rule validation:
    """A point's policy replayed on errors that it was not cleared on."""
    input:
        network=rules.network.output[0],
        cleared=rules.clearing.output[0],
        samples=sample_file,
        code=code_of("validation.py"),
        market=lambda wildcards: jobs.market_code(wildcards, "validation"),
    output:
        "results/" + POINT + "/validated.nc",
    log:
        "logs/validation/" + POINT + ".log",
    group:
        allocation.group("validation")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("validation"),
        runtime=allocation.minutes("validation"),
    message:
        "Validating {wildcards.study}: {wildcards.case}, {wildcards.point}"
    script:
        "../../scripts/validation.py"
