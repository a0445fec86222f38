rule replay:
    """One design's schedules through the real-time model that all the designs of a comparison share."""
    input:
        network=network_file,
        points=lambda wildcards: jobs.markers(jobs.design(wildcards).tasks, "settlement"),
        trained_on=lambda wildcards: expand(
            rules.sampling.output, case=jobs.case_of(wildcards), samples=jobs.design(wildcards).sample_keys
        ),
        outages=outage_file,
        samples=sample_file,
        code=code_of("replay.py"),
        markets=lambda wildcards: jobs.code_of_markets("other", jobs.design(wildcards).tasks),
    output:
        "resources/replays/{design}.nc",
    log:
        "logs/replay/{design}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("replay"),
        runtime=allocation.minutes("replay"),
    params:
        settings=jobs.stated_settings,
        design=lambda wildcards: jobs.design(wildcards).description,
    message:
        "Replaying {design_named:{wildcards.design}}"
    script:
        "../../scripts/replay.py"
