POINT = "{study}/{case}/{point}"
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")


wildcard_constraints:
    study="|".join(map(re.escape, jobs.studies)),
    case="|".join(map(re.escape, jobs.cases)),
    point="[^/]+",
    outages=r"\w+",


def code_of(script):
    """The library files that a script runs, so that an edit to one re-runs the rule."""
    return modules.script_modules(ROOT / "scripts" / script)


def outage_file(wildcards):
    return expand(rules.contingencies.output, case=wildcards.case, outages=jobs.outage_keys(wildcards))


def point_files(wildcards):
    return [
        pattern.format(**part)
        for pattern, frontiers in ((rules.settlement.output[0], False), (rules.frontier.output[0], True))
        for part in jobs.parts(wildcards, frontiers=frontiers)
    ]
