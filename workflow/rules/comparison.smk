rule replay:
    """One design's schedules through the real-time model that all the designs of a comparison share."""
    input:
        network=rules.network.output[0],
        points=lambda wildcards: expand(
            rules.settlement.output, study=wildcards.study, case=wildcards.case, point=jobs.design_points(wildcards)
        ),
        trained_on=lambda wildcards: expand(
            rules.sampling.output, case=wildcards.case, samples=jobs.design_sample_keys(wildcards)
        ),
        outages=outage_file,
        samples=sample_file,
        code=code_of("replay.py"),
        markets=lambda wildcards: jobs.code_of_markets("other", wildcards),
    output:
        "results/" + POINT + "/replayed.nc",
    log:
        "logs/replay/" + POINT + ".log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("replay"),
        runtime=allocation.minutes("replay"),
    params:
        settings=jobs.point_settings,
        design=jobs.design_description,
    message:
        "Replaying {wildcards.study}: {wildcards.point}"
    script:
        "../../scripts/replay.py"
