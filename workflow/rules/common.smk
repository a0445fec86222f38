POINT = "{study}/{case}/{point}"
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")


wildcard_constraints:
    study="|".join(map(re.escape, jobs.studies)),
    case="|".join(map(re.escape, jobs.cases)),
    point="[^/]+",
    series="|".join(map(re.escape, jobs.series)),
    outages=r"\w+",
    samples=r"\w+",
    baseline=r"\w+",


onstart:
    recovery.register_run()
    job_log.forget_failures()


onerror:
    job_log.print_failures()


onsuccess:
    if Path(rules.report.output[0]).exists():
        print(f"The cubes and the report are in {Path('results').absolute()}", file=sys.stderr)


def code_of(script):
    """The version of a script and of all that it imports, so that an edit or an upgrade re-runs the rule."""
    return versions.code_version(modules.script_code(ROOT / "scripts" / script))


def outage_file(wildcards):
    return expand(rules.contingencies.output, case=wildcards.case, outages=jobs.outage_keys(wildcards))


def sample_file(wildcards):
    return expand(rules.sampling.output, case=wildcards.case, samples=jobs.sample_keys(wildcards))


def baseline_file(wildcards):
    return expand(rules.baseline.output, case=wildcards.case, baseline=jobs.baseline_keys(wildcards))


def histories(series_of):
    """Inputs named `wind` and `load`, for those series that a job has."""
    return unpack(
        lambda wildcards: {
            kind: rules.series.output[0].format(series=key) for kind, key in series_of(wildcards).items()
        }
    )


def point_files(wildcards):
    return [getattr(rules, part["rule"]).output[0].format(**part) for part in jobs.parts(wildcards)]
