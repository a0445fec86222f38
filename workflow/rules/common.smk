ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")


wildcard_constraints:
    study="|".join(map(re.escape, jobs.studies)),
    case="|".join(map(re.escape, jobs.cases)),
    series="|".join(map(re.escape, jobs.series)),
    point="[^/]+/[^/]+/[^/]+",
    batch=r"\w+",
    design=r"\w+",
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


# For messages, in which `{tasks_of:NAME}` says what a batch holds.
tasks_of, design_of = startup.Describer(jobs.batches), startup.Describer(jobs.designs)
case_named = startup.Describer({key: name for key, (name, _) in jobs.cases.items()})


def code_of(script):
    """The version of a script, and of the library files and packages that it runs, so that a change re-runs the rule."""
    return versions.code_version(modules.script_code(ROOT / "scripts" / script))


def market_code(rule):
    return lambda wildcards: jobs.market_code(wildcards, rule)


def network_file(wildcards):
    return rules.network.output[0].format(case=jobs.case_of(wildcards))


def outage_file(wildcards):
    return expand(rules.contingencies.output, case=jobs.case_of(wildcards), outages=jobs.needs(wildcards, "outage_set"))


def sample_file(wildcards):
    return expand(rules.sampling.output, case=jobs.case_of(wildcards), samples=jobs.needs(wildcards, "sample_request"))


def baseline_file(wildcards):
    return expand(rules.baseline.output, case=jobs.case_of(wildcards), baseline=jobs.needs(wildcards, "baseline"))


def batch_version(wildcards):
    """As new as the batch, so that Snakemake takes no older file for its result."""
    return versions.version_of((), wildcards.batch)


def histories(series_of):
    """Inputs named `wind` and `load`, for those series that a job has."""
    return unpack(
        lambda wildcards: {
            kind: rules.series.output[0].format(series=key) for kind, key in series_of(wildcards).items()
        }
    )
