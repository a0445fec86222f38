"""A failed audit stops nothing, but no run that needs its results ends well."""

import netCDF4

CONFIG = {
    "studies": {
        "s": {"market": "rsced", "cases": ["three_bus"], "sweep": {"alpha": [0, 0.5]}},
        "sound": {"market": "ed", "cases": ["three_bus"]},
    }
}
POINT = "results/s/three_bus/alpha=0.5"


def test_every_run_names_it_and_the_results_survive(work):
    work.run(CONFIG, f"{POINT}/cleared.nc")
    with netCDF4.Dataset(work.path / POINT / "cleared.nc", "a") as file:
        file["dispatch"][0] += 1
    first, again = work.snakemake(CONFIG), work.snakemake(CONFIG, "results/s.nc")
    command = work.command(CONFIG)
    assert "Nothing to be done" in again.stdout and "Nothing to be done" in command.stdout
    assert "optimal, audit failed" in command.stdout and "results/report.html" in command.stdout
    for done in (first, again, command):
        assert done.returncode == 3
        point, _, faults = done.stdout.splitlines()[-1].partition(": ")
        assert point == "    results/s.nc, case three_bus, alpha 0.5"
        assert "balance is off by 1 MW" in faults
    assert [verdict.split(":")[0] for verdict in work.cube("s").audit.values[0]] == ["passed", "failed"]
    assert "The audit failed at 1 point of s." in (work.path / "results" / "report.html").read_text(encoding="utf-8")
    assert work.snakemake(CONFIG, f"{POINT}/settled.nc").returncode == 3
    work.run(CONFIG, "results/sound.nc")
    assert work.pending(CONFIG) == {}
