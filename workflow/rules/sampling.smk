rule sampling:
    """A case's forecast errors. No risk parameter reaches this rule, so none makes it run again."""
    input:
        histories(jobs.sampled_series),
        network=rules.network.output[0],
        files=jobs.sample_files,
        code=code_of("sampling.py"),
    output:
        "resources/samples/{case}/{samples}.nc",
    log:
        "logs/sampling/{case}/{samples}.log",
    group:
        allocation.group("sampling")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("sampling"),
        runtime=allocation.minutes("sampling"),
    params:
        request=jobs.sample_request,
    message:
        "Sampling the forecast errors of {case_named:{wildcards.case}}"
    script:
        "../../scripts/sampling.py"
