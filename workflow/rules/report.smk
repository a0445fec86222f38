rule report:
    """One self-contained page about every study."""
    input:
        cubes=[jobs.documented(cube) for cube in expand(rules.cube.output, study=jobs.studies)],
        code=code_of("report.py"),
        markets=jobs.code_of_markets("report"),
        page=versions.version_of(modules.data_files("riskclear.report.page")),
    output:
        "results/report.html",
    log:
        "logs/report.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=allocation.memory("report"),
        runtime=allocation.minutes("report"),
    params:
        order=list(jobs.studies),
    message:
        "Writing {output}"
    script:
        "../../scripts/report.py"
