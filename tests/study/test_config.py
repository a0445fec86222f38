import pytest
import yaml

from riskclear import InputError
from riskclear.cli.configs import EXAMPLES
from riskclear.study.jobs import Jobs
from riskclear.study.plan import make_plan
from tests.kit.workdir import PROJECT


def plan(**changes):
    study = {"market": "rsced", "cases": ["case5_pjm"], **changes}
    return make_plan({"studies": {"s": {k: v for k, v in study.items() if v is not ...}}})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpah": 0.5}, "studies.s.alpah: unknown key. Did you mean 'alpha'?"),
        ({"swep": {}}, "Did you mean 'sweep'?"),
        ({"market": ..., "markt": "ed"}, "Did you mean 'market'?"),
        ({"market": ...}, "studies.s.market: this key is required. Choose from ed, psced"),
        ({"market": "r-sced"}, "Did you mean 'rsced'?"),
        ({"market": "ed", "alpha": 0.5}, "studies.s.alpha: unknown key. It is a setting of rsced"),
        ({"market": "ccopf", "hours": 2}, "unknown key. It is a setting of ed, psced, csced, rsced, cvar_ed, scuc"),
        ({"sweep": {"rho": [0]}}, "studies.s.sweep.rho: unknown key. It is a setting of scuc, not of rsced."),
        ({"load_scale": 2}, "It is a setting of a case under `cases`, not of rsced."),
        ({"days": 2}, "It is a setting of a simulation, not of rsced."),
        ({"course": 2}, "Did you mean 'recourse'?"),
        ({"colour": 2}, "studies.s.colour: unknown key. Choose from "),
        ({"method": "bender"}, "unknown value 'bender'. Did you mean 'benders'?"),
        ({"alpha": 1}, "studies.s.alpha: should be less than 1, not 1."),
        ({"alpha": True}, "should be a number"),
        ({"alpha": float("nan")}, "finite"),
        ({"alpha": [0, 0.5]}, "list them under `sweep`"),
        ({"voll": -1}, "studies.s.voll: should be greater than or equal to 0, not -1."),
        ({"voll": {"22": 5}}, "for 'case5_pjm', the case has no '22'. Did you mean '2'?"),
        ({"reserve_limit": [1, 2]}, "2 values are listed, but the case has 5 generators"),
        ({"reference_bus": 44}, "no bus '44' is in service"),
        ({"ramp_limit": 5}, "applies only with `recourse: ramping`"),
        ({"emergency_rating": 0.5}, "a factor of at least 1"),
        ({"solver": "higs"}, "Did you mean 'highs'?"),
        ({"contingencies": {"probabilty": 0.1}}, "contingencies.probabilty: unknown key. Did you mean 'probability'?"),
        ({"contingencies": {"probability": 0.1, "total_probability": 0.1}}, "cannot be combined"),
        ({"contingencies": {"probability": 0.5}}, "add up to 3"),
        ({"contingencies": "nowhere.csv"}, "there is no file 'nowhere.csv'"),
        ({"market": "psced", "contingencies": {"generators": True}}, "no recourse"),
        ({"cases": ["case118_iee"]}, "Did you mean 'case118_ieee'?"),
        ({"cases": []}, "one or more cases"),
        ({"cases": ["case5_pjm"] * 2}, "listed twice"),
        ({"sweep": {"alpha": [0, 2]}}, "studies.s.sweep.alpha: should be less than 1, not 2."),
        ({"sweep": {"alfa": [0]}}, "studies.s.sweep.alfa: unknown key. Did you mean 'alpha'?"),
        ({"sweep": {"alpha": [0, 0.0]}}, "listed twice"),
        ({"sweep": {"alpha": 0.5}}, "a list of one or more"),
        ({"sweep": {"alpha": [0]}, "alpha": 0}, "also set beside the sweep"),
        ({"sweep": {"alpha": [0] * 1000, "voll": [0] * 1000}}, "1,000,000 points, and the limit"),
    ],
)
def test_a_mistake_gives_one_plain_message(changes, message):
    with pytest.raises(InputError) as error:
        plan(**changes)
    assert message in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"pglib": "case5_pmj"}, r"cases.mine.pglib: .* Did you mean 'case5_pjm'"),
        ({"file": "nowhere.m"}, "cases.mine.file: there is no file"),
        ({}, "one of `file`, `pglib` and `builtin`"),
        ({"pglib": "case5_pjm", "load_scal": 2}, "Did you mean 'load_scale'"),
    ],
)
def test_a_wrong_case_entry(case, message):
    with pytest.raises(InputError, match=message):
        make_plan({"cases": {"mine": case}, "studies": {"s": {"market": "ed", "cases": ["mine"]}}})


def test_yamls_reading_of_1e5_as_text_is_a_number():
    assert plan(**yaml.safe_load("violation_penalty: 1e5")).studies["s"].settings[0].violation_penalty == 1e5


def test_a_setting_that_only_some_points_use_is_allowed():
    assert (
        len(plan(ramp_limit=5, reserve_limit=5, sweep={"recourse": ["reserves", "ramping"]}).studies["s"].settings) == 2
    )


def test_point_names_follow_from_values_alone():
    def names(sweep):
        return {point.rpartition("/")[2] for point in Jobs(plan(sweep=sweep)).points}

    assert names({"voll": [50], "alpha": [0.5, 0]}) == {"alpha=0,voll=50", "alpha=0.5,voll=50"}
    assert names({"alpha": [0.0, "0.5"], "voll": [50.0]}) == {"alpha=0,voll=50", "alpha=0.5,voll=50"}


@pytest.mark.parametrize("name", EXAMPLES.values())
def test_the_shipped_configs_are_valid(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NREL_API_KEY", "key")
    monkeypatch.setenv("NREL_API_EMAIL", "user@example.org")
    assert make_plan(yaml.safe_load((PROJECT / "config" / name).read_text())).studies
