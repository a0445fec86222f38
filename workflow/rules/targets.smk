# Files that are made only when they are named as targets, and names that are not safe in a cluster job's command.


localrules:
    point_file,
    solved_network,
    publish,


def tasks_behind(wildcards):
    return jobs.tasks_of_point(wildcards.point, wildcards.get("file", "network"))


def markers_of_point(wildcards):
    tasks, stage = tasks_behind(wildcards)
    return jobs.markers(tasks, stage)


def parts_of_point(wildcards):
    tasks, stage = tasks_behind(wildcards)
    return [task.file(stage) for task in tasks]


rule point_file:
    """One point's own file. Its batch has written it, or for a long period the parts that are joined here."""
    input:
        markers_of_point,
        code=code_of("point_file.py"),
    output:
        update("results/{point}/{file}.nc"),
    log:
        "logs/point_file/{point}/{file}.log",
    wildcard_constraints:
        file="cleared|settled|validated|frontier",
    conda:
        ENVIRONMENT
    params:
        parts=parts_of_point,
    message:
        "Writing {output}"
    script:
        "../../scripts/point_file.py"


rule solved_network:
    """A point as a solved PyPSA network."""
    input:
        markers_of_point,
        network=network_file,
        code=code_of("solved_network.py"),
        market=market_code("other"),
    output:
        "results/{point}/network.nc",
    log:
        "logs/solved_network/{point}.log",
    conda:
        ENVIRONMENT
    params:
        parts=parts_of_point,
    message:
        "Writing {output}"
    script:
        "../../scripts/solved_network.py"


rule publish:
    """A cube, network or series under the name that the config gives it."""
    input:
        lambda wildcards: jobs.published[wildcards.name + ".nc"],
    output:
        "{name}.nc",
    wildcard_constraints:
        name="|".join(re.escape(file.removesuffix(".nc")) for file in jobs.published) or "(?!)",
    message:
        "Writing {output}"
    script:
        "../../scripts/publish.py"
