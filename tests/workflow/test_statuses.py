"""A point that is not proven optimal says so in the cube, the terminal and the report."""

from tests.kit.commitment import small_day, stressed


def test_an_unproven_point_is_named_everywhere_and_the_run_succeeds(work):
    case = str(small_day(2, congested=True).write(work.path / "ring.m"))
    settings = stressed(2, proof_rounds=0, test_count=0)
    config = {"cases": {"ring": {"file": case}}, "studies": {"s": settings | {"cases": ["ring"]}}}
    done = work.snakemake(config)
    cube = work.cube("s")
    assert (done.returncode, cube.status.item()) == (0, "unproven")
    assert "1 point has the status unproven" in done.stdout
    assert f"results/s.nc, case ring: gap {100 * cube.gap.item():.3g}%" in done.stdout
    assert "each schedule is feasible, and its costs and prices are exact" in (
        work.path / "results" / "report.html"
    ).read_text(encoding="utf-8")
