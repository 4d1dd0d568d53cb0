import json
import os
import shutil
import subprocess
import sys

import pytest
from common import MODELS

from bifurcation.cli import main
from bifurcation.cli.runner import COMMANDS


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copy(MODELS / "sis_vaccination.toml", tmp_path / "sis.toml")
    monkeypatch.chdir(tmp_path)

    def command(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return command


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0 and f"  bifurcation {command}" in out and "--json" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("diagram missing.toml --vary beta=0:1", "missing.toml"),
        ("diagram sis.toml", "--vary"),
        ("diagram sis.toml --vary betta=0:1", "Did you mean 'beta'"),
        ("diagram sis.toml --vary beta=2:1", "empty"),
        ("diagram sis.toml --vary beta=1", "NAME=LO:HI"),
        ("diagram sis.toml --vary beta=0:1e999", "not finite"),
        ("diagram sis.toml --vary beta=1:2 --vary beta=2:3", "twice"),
        ("diagram sis.toml --vary I=0:1", "is a state"),
        ("diagram sis.toml --vary beta=1:2 --plot J", "unknown name 'J'"),
        ("diagram sis.toml --vary beta=1:2 --axis mu", "--axis"),
        ("diagram sis.toml --vary beta=1:2 --out figure.bmp", "figure.bmp"),
        ("equilibria sis.toml --set beta=nan", "nan"),
        ("equilibria sis.toml --set gama=1", "gama"),
        ("r0 sis.toml --infected i", "Did you mean 'I'"),
        ("simulate sis.toml --until -1", "positive"),
    ],
)
def test_bad_input_exits_with_status_two(run, tmp_path, line, message):
    status, out, err = run(line + " --json")
    assert (status, out) == (2, "") and message in err and "Traceback" not in err
    assert [path.name for path in tmp_path.iterdir()] == ["sis.toml"]


def test_failed_numerics_exit_with_status_one(run, tmp_path):
    (tmp_path / "blow.toml").write_text('[equations]\nx = "x^2"\n[initial]\nx = 1\n')
    status, _, err = run("simulate blow.toml --until 2")
    assert status == 1 and "stopped at t" in err


def test_a_person_gets_a_table(run):
    _, out, _ = run("diagram sis.toml --vary beta=0.5:8")
    assert "2.61682983" in out and "backward" in out and "disease-free" in out
    assert "R0 = 1 at phi" in run("r0 sis.toml --critical phi=0:1")[1]


def test_saved_json_is_drawn_again(run, tmp_path):
    _, out, _ = run("diagram sis.toml --vary beta=0.5:8 --out saved.json --out numbers.csv --json")
    assert json.loads((tmp_path / "saved.json").read_text()) == json.loads(out)
    assert (tmp_path / "numbers.csv").read_text(encoding="utf-8-sig").count(",fold") == 1
    (tmp_path / "sis.toml").unlink()
    assert json.loads(run("diagram saved.json --json")[1]) == json.loads(out)
    assert run("diagram saved.json --axis R0 --plot S+I --out again.png")[0] == 0
    assert (tmp_path / "again.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("option", ["--set beta=2", "--nonnegative", "--search 4", "--engine pycont"])
def test_a_saved_diagram_refuses_options_that_ask_for_another(run, option):
    run("diagram sis.toml --vary beta=0.5:8 --out saved.json")
    status, _, err = run(f"diagram saved.json {option}")
    assert status == 2 and "not recomputed" in err


def test_a_json_diagram_imports_no_heavy_library():
    script = (
        "import sys; from bifurcation.cli import main;"
        f"main(['diagram', r'{MODELS / 'malaria.toml'}', '--vary', 'sigma_v=0.3:1', '--json']);"
        "sys.exit(', '.join({'matplotlib', 'flint', 'scipy.optimize', 'scipy.sparse.linalg'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_verbose_tells_of_the_branches_and_leaves_the_json_alone(capsys):
    words = ["diagram", str(MODELS / "sis_vaccination.toml"), "--vary", "beta=0.5:8", "--json"]
    assert main([*words, "--verbose"]) == 0
    loud = capsys.readouterr()
    assert main(words) == 0
    quiet = capsys.readouterr()
    assert "found a fold point" in loud.err and (quiet.out, quiet.err) == (loud.out, "")


def test_greek_names_on_a_console_that_lacks_them(tmp_path):
    (model := tmp_path / "m.toml").write_text('[parameters]\n"μ" = 1\n[equations]\n"ξ" = "μ - ξ"', encoding="utf-8")
    command = [sys.executable, "-X", "warn_default_encoding", "-m", "bifurcation", "equilibria", model]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True)
    assert b"\\u03be" in done.stdout and not done.stderr


def test_a_closed_standard_error_does_no_harm(run, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    status, out, _ = run("r0 sis.toml")
    assert status == 0 and out.startswith("R0 = ")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_named():
    words = [sys.executable, "-m", "bifurcation", "r0", str(MODELS / "sis_vaccination.toml")]
    with open("/dev/full", "w") as full:
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "No space left" in done.stderr and "fault" not in done.stderr
