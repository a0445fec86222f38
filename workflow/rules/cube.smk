rule cube:
    """All of a study's points in one NetCDF file."""
    input:
        points=point_files,
        code=code_of("cube.py"),
    output:
        "results/{study}.nc",
    log:
        "logs/cube/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("cube"),
        runtime=allocation.minutes("cube"),
    params:
        description=jobs.cube_description,
    message:
        "Writing {output}"
    script:
        "../../scripts/cube.py"
