"""What a user sees when something is wrong."""

import pytest

from tests.kit.cases import three_bus

STUDY = "studies:\n  s:\n    market: rsced\n    cases: [case5_pjm]\n"


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (STUDY + "    alpah: 0.5\n", "study.yaml, line 5: studies.s.alpah: unknown key. Did you mean 'alpha'?"),
        (STUDY + "    voll: 1\n    voll: 2\n", "study.yaml, line 6: the key 'voll' is already on line 5."),
        (STUDY.replace("studies", "study"), "study.yaml, line 1: study: unknown key. Did you mean 'studies'?"),
    ],
)
def test_a_wrong_config_is_one_line_and_starts_no_job(work, config, message):
    done = work.snakemake(config)
    assert done.returncode == 1
    assert done.stdout.strip() == f"Error: {message}"
    assert not (work.path / "resources").exists()


def test_a_wrong_case_file_is_named_on_the_terminal_and_leaves_no_output(work):
    case = three_bus()
    case.branch[1][3] = 0
    case.write(work.path / "grid.m")
    done = work.snakemake(
        {"cases": {"mine": {"file": "grid.m"}}, "studies": {"s": {"market": "ed", "cases": ["mine"]}}}
    )
    assert done.returncode == 1
    assert "grid.m, line 16 (mpc.branch row 2): the reactance is zero" in done.stdout
    assert "Traceback" not in done.stdout
    assert not list(work.path.glob("resources/networks/*"))
