import io
import json
import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.main import main
from pymc_mixedlingam.runtime import progress


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, clear):
    monkeypatch.chdir(tmp_path)
    clear.to_csv("data.csv", index=False, sep=";", decimal=",")
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.slow
def test_fit_matches_python_and_writes_its_files(run, result, tmp_path):
    code, out, err = run("fit data.csv --seed 1 dose response --json --plot p.pdf --save r.nc")
    assert (code, err) == (0, "")
    printed = json.loads(out)
    for name in ("log_evidence", "log_bayes_factor", "mcse", "probability", "cause", "effect"):
        assert printed[name] == getattr(result, name)
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")
    assert ml.load("r.nc").cause == "dose"


@pytest.mark.parametrize("seed", [1, 3])
def test_the_readmes_command(run, seed):
    code, out, _ = run(f"fit example:auto-mpg displacement mpg --seed {seed}")
    assert code == 0 and out.startswith("displacement → mpg, if either causes the other")
    assert "8 dropped for missing values" in " ".join(out.split())


def test_explain_shows_the_checks(run):
    line = "fit data.csv --priors paper --grid 0 0 0 --max-rows 30 --seed 1 --explain"
    assert "'ties'" in (text := run(line)[1])
    printed = json.loads(run(f"{line} --json")[1])
    assert printed["explanation"] == text.rstrip() and "paper's priors" in printed["statement"]


def test_adjusting_with_logarithms(run):
    line = "fit example:penguins bill_length bill_depth --log --covariates species --max-rows 60"
    printed = json.loads(run(f"{line} --mechanism linear --tolerance 3 --seed 1 --json")[1])
    assert printed["names"] == ["log bill_length", "log bill_depth"]
    assert {row["term"] for row in printed["covariate_effects"]} == {
        "species[Chinstrap]",
        "species[Gentoo]",
    }


def test_own_priors_and_the_level_of_intervals(run):
    line = "fit data.csv --priors paper --grid 0 0 0 --seed 1 --ci-prob 0.95 --json"
    priors = "--b21 Uniform(39,41) --prior-of h HalfNormal(sigma=50) --try-prior b21 Normal(45,0.1)"
    printed = json.loads(run(f"{line} {priors}")[1])
    assert set(printed["settings"]["own_priors"]) == {"b21", "h"}
    assert 39 < printed["coefficients"]["M1"]["low"] < 39.1  # nearly flat, so 2.5% of the way
    assert printed["tried_priors"][1]["b21_median"] == pytest.approx(45, abs=0.1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--b21 Normel(0,1)", "Did you mean 'Normal'"),
        ("--b21 Normal(len('a'))", "with numbers"),
        ("--b12 Normal(0,1,2,3,4)", "does not take"),
        ("--b21 Flat()", "proper"),
        ("--prior-of b Normal()", "needs --priors paper"),
        ("--try-prior b Normal()", "'b21', 'b12'"),
        ("--clusters nowhere", "nowhere"),
    ],
)
def test_bad_priors_and_clusters(run, flags, message):
    code, _, err = run(f"fit data.csv {flags}")
    assert code != 0 and message in err


def test_order(run, tmp_path):
    code, out, _ = run("order data.csv --tolerance 0.2 --seed 1 --known response dose --plot g.png")
    assert code == 0
    assert "dose → response is overruled by prior knowledge" in out
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")


def test_simulate_then_compare(run):
    truth = json.loads(run("simulate --n 3000 --seed 1 --output s.csv --json")[1])
    assert run("compare s.csv --methods pairwise-lingam coin --output t.csv")[0] == 0
    assert pd.read_csv("t.csv")["cause"][0] == truth["cause"]


def test_simulate_takes_the_users_numbers(run):
    numbers = "--coefficient 2 --sources uniform --loadings 1 0 --error-sd 1 0.1"
    truth = json.loads(
        run(f"simulate --n 2000 --confounders 1 {numbers} --seed 1 --output s.csv --json")[1]
    )
    x, y = (pd.read_csv("s.csv")[truth[role]] for role in ("cause", "effect"))
    assert x.var() == pytest.approx(2, abs=0.2)
    assert np.ptp(y - 2 * x) == pytest.approx(0.1 * 12**0.5, rel=0.01)  # the uniform's width


def test_a_study_is_drawn(run, tmp_path):
    assert run("study --methods coin --sizes 50 --confounders 0 --trials 4 --plot s.png")[0] == 0
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


def test_study_of_a_table(run, tmp_path):
    (tmp_path / "known.csv").write_text("cause,effect\ndose,response\n")
    out = run("study --table data.csv --directions known.csv --methods variance-rule --json")[1]
    assert [row["success"] for row in json.loads(out)] == [100, 0]


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("fit absent.csv", 1, "Check the path"),
        ("fit data.csv dose respnse", 1, "Did you mean 'response'"),
        ("fit example:auto-mpg", 1, "Name the two"),
        ("fit data.csv --save absent/r.nc", 1, "does not exist"),
        ("fit data.csv --save data.csv", 2, "different files"),
        ("fit data.csv --plot figure.doc", 2, ".png"),
        ("fit data.csv --tolerance -1", 2, "above 0"),
        ("compare data.csv --methods pln", 2, "Did you mean 'pnl'"),
        ("simulate --n 0", 2, "at least 1"),
        ("study --folder .", 1, "pairmeta.txt"),
    ],
)
def test_mistakes_get_one_line_and_an_exit_code(run, line, code, message):
    found, out, err = run(line)
    assert (found, out, err.count("\n")) == (code, "", 1)
    assert message in err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pymc_mixedlingam", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--priors" in done.stdout
    assert "argparse" in imported
    assert not imported & {"pymc", "pytensor", "numba", "pandas"}


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_in_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_DELAY", 0)
    with progress.Workers("Working", 1, None) as workers:
        workers.map(time.sleep, [0])
    assert ("Working" in stream.getvalue()) == terminal


def test_a_program_that_imports_ipykernel_keeps_its_output_clean(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr(progress, "_DELAY", 0)
    with progress.Workers("Working", 1, None) as workers:
        workers.map(time.sleep, [0])
    assert capsys.readouterr() == ("", "")


def test_what_the_user_knows(run):
    line = "fit example:wages schooling log_wage --instruments schooling siblings --seed 1 --json"
    printed = json.loads(run(f"{line} --prior-probability 0.8 --tolerance 3")[1])
    assert printed["cause"] == "schooling"
    assert printed["log_odds"]["prior"] == pytest.approx(1.386, abs=1e-3)


@pytest.mark.slow
def test_it_works_without_a_home_folder(tmp_path):
    (tmp_path / "file").touch()  # not even root can write below a file
    line = "-m pymc_mixedlingam effect example:wages schooling log_wage --no-shape"
    environment = os.environ | {"HOME": str(tmp_path / "file"), "PYTENSOR_FLAGS": ""}
    done = subprocess.run([sys.executable, *line.split()], env=environment, capture_output=True)
    assert done.stdout.startswith(b"Effect of schooling"), done.stderr
