"""The command's own work. `release/test_install.py` runs it as installed."""

import signal
from pathlib import Path

import pytest
import yaml

import riskclear
from riskclear import markets
from riskclear.cli.main import main
from riskclear.cli.running import snakemake_arguments
from riskclear.study.plan import make_plan
from tests.kit.workdir import PROJECT

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def refusal(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    return stop.value.code


def test_init_keeps_an_existing_config_and_its_commented_studies_are_valid():
    main(["init"])
    config = Path("config/config.yaml")
    studies = config.read_text().partition("\nstudies:")
    assert len(make_plan(yaml.safe_load("".join([*studies[:2], studies[2].replace("\n  # ", "\n  ")]))).studies) == 3
    config.write_text("mine")
    assert "exists already" in refusal("init")
    assert config.read_text() == "mine"


def test_listings(capsys):
    assert refusal("--version") == 0
    assert capsys.readouterr().out == f"riskclear {riskclear.__version__}\n"
    main(["cases", "118_IEEE"])
    assert capsys.readouterr().out.split()[::2] == ["case118_ieee", "case118_ieee__api", "case118_ieee__sad"]
    for market in markets.registry():
        main(["settings", market])
        keys = {line.partition(":")[0] for line in capsys.readouterr().out.splitlines()}
        assert keys >= markets.settings_model(market).model_fields.keys() - {"market"}
    main(["settings", "rsced"])
    assert "voll: 9100.0  ($/MWh)" in capsys.readouterr().out
    assert "Did you mean 'rsced'?" in refusal("settings", "rsked")


@pytest.mark.parametrize(
    ("given", "passed"),
    [
        ("a.yaml", "--cores all"),
        ("-j8 a.yaml -n", "-j8 -n"),
        ("a.yaml results/s.nc --cores 2", "results/s.nc --cores 2"),
        ("--configfile a.yaml -n -R clearing", "-n -R clearing --cores all"),
        ("a.yaml --profile slurm", f"--profile {PROJECT}/workflow/profiles/slurm"),
    ],
)
def test_run_passes_options_on(given, passed):
    Path("a.yaml").write_text("studies: {}")
    expected = f"{passed} --snakefile {PROJECT}/Snakefile --configfile {Path.cwd()}/a.yaml"
    assert " ".join(snakemake_arguments(given.split())) == expected


def test_run_names_what_is_wrong_with_a_config_file():
    assert "Write one with `riskclear init`" in refusal("run")
    assert "a.yaml: cannot be read" in refusal("run", "a.yaml")
    Path("a.yaml").write_text("studies:\n\ts: {}\n")
    assert "a.yaml, line 2: this is not valid YAML" in refusal("run", "a.yaml")


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_run_reads_a_config_as_windows_saves_it(encoding):
    Path("a.yaml").write_bytes("studies:\r\n  café: {}\r\n".encode(encoding))
    handed = Path(snakemake_arguments(["a.yaml"])[-1])
    assert yaml.safe_load(handed.read_text(encoding="utf-8")) == {"studies": {"café": {}}}


def test_ctrl_c_outside_an_export_exits_with_a_message_and_so_with_1(monkeypatch):
    monkeypatch.setattr("riskclear.cli.listings.cases", lambda _: signal.default_int_handler(signal.SIGINT, None))
    assert refusal("cases") == "Interrupted."
