import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments import open_results, run

SMALL = ("coexistence", "--set", "size=50", "--set", "t_end=5")
EXPLODING = (
    "gause",
    "--set",
    "interaction=[[0, -0.01], [-0.01, 0]]",
    "--set",
    "max_individuals=2e4",
)
COMMAND = [sys.executable, "-c", "from experiments.cli.app import main; main()"]


def test_the_main_job(cli):
    done = cli("crosscheck", "coexistence", "--seed", 1, "--json", "--strict")
    assert done.status == 0
    assert (done.json["verdict"], done.json["causes"]) == ("agrees", [])
    assert done.json["engines_match"] is True
    stored = open_results(done.json["out"])
    assert (stored.manifest["status"], stored.manifest["seed"]) == ("complete", 1)
    assert stored.manifest["versions"]["mesa"].startswith("3.")
    page = Path(done.json["out"], "report.html").read_text(encoding="utf-8")
    assert page.index("Verdict: agrees") < page.index("<img")
    assert page.count("<img") == page.count('<img src="data:')


def test_strict_exits_3_unless_it_agrees(cli):
    done = cli("crosscheck", "neutral-drift", "--engine", "fast", "--seed", 1, "--strict")
    assert done.status == 3
    assert "Verdict: diverges" in done.out


@pytest.mark.parametrize("engine", ["ode", "mesa", "fast"])
def test_a_run_is_repeated_from_its_manifest(cli, engine):
    done = cli("run", *SMALL, "--engine", engine, "--replicates", 2, "--workers", 1, "--out", "out")
    assert done.status == 0
    stored = open_results("out")
    table = stored.tables["trajectories"]
    assert list(table) == ["replicate", "time", "species", "density"]
    again = run(stored.scenario, engine=engine, replicates=2, workers=1)
    np.testing.assert_array_equal(again.trajectories["density"], table["density"])


def test_profiles_average_to_the_trajectories(cli):
    habitat = 'habitat={kind="grid", cells=[2, 3], length=[1, 3], diffusion=0.1}'
    cli("run", *SMALL, "--set", habitat, "--set", "samples=3", "--out", "out")
    profiles = pd.read_csv("out/profiles.csv")
    assert list(profiles) == ["replicate", "time", "species", "x", "y", "density"]
    assert (set(profiles["x"]), set(profiles["y"])) == ({0.25, 0.75}, {0.5, 1.5, 2.5})
    means = profiles.groupby(["time", "species"])["density"].mean()
    np.testing.assert_allclose(means, pd.read_csv("out/trajectories.csv")["density"])


def test_earlier_results_are_never_overwritten(cli):
    first, second = (cli("run", *SMALL, "--json").json["out"] for _ in range(2))
    assert first != second
    before = Path(first, "trajectories.csv").read_bytes()
    refused = cli("run", *SMALL, "--out", first)
    assert (refused.status, Path(first, "trajectories.csv").read_bytes()) == (2, before)
    assert cli("run", *SMALL, "--out", Path(first, "report.html", "below")).status == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["coexistance"], "Did you mean 'coexistence'"),
        (["missing.toml"], "no file missing.toml"),
        (["coexistence", "--set", "initial=[-1, 1]"], "initial[fox]"),
        (["coexistence", "--set", "growth=nan"], "parameters.growth"),
        (["coexistence", "--set", "size=1e15"], "size"),
        (["coexistence", "--set", "size=1e9", "--engine", "fast"], "Lower size"),
        (["coexistence", "--set", "t_end=1e11"], "t_end"),
        (["coexistence", "--set", "size"], "NAME=VALUE"),
        (["coexistence", "--engine", "fats"], "Did you mean 'fast'"),
        (["coexistence", "--replicates", "0"], "replicates"),
        (["coexistence", "--workers", "0"], "workers"),
        (["random-community", "--replicates", "1000000"], "Lower replicates"),
    ],
)
@pytest.mark.parametrize("command", ["run", "crosscheck"])
def test_bad_input_exits_2_and_leaves_nothing(cli, command, arguments, message):
    done = cli(command, *arguments, "--json")
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("command", [["crosscheck"], ["run", "--engine", "ode"], ["run"]])
def test_an_exploding_model_says_when_and_keeps_what_it_has(cli, command):
    done = cli(*command, *EXPLODING, "--seed", 1, "--out", "out")
    assert done.status == 1
    assert "stopped at t = " in done.err
    stored = open_results("out")
    assert stored.manifest["status"] == "failed"
    assert stored.tables["outcomes"]["status"].eq("stopped").all()
    assert 0 < stored.tables["trajectories"]["time"].max() < 25


def test_a_printed_example_runs(cli):
    Path("mine.toml").write_text(cli("examples", "gause").out, encoding="utf-8")
    assert cli("run", "mine.toml", "--engine", "ode", "--json").json["scenario"] == "mine"
    assert "gause" in [entry["name"] for entry in cli("examples", "--json").json["examples"]]


def test_models_are_listed_and_described(cli):
    listed = [model["name"] for model in cli("models", "--json").json["models"]]
    assert len(listed) == 14 and "lotka-volterra" in listed
    assert "critical_density (A)" in cli("models", "allee").out


def test_help_imports_nothing_heavy():
    probe = (
        "import sys; from experiments.cli.app import build_app; build_app(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert {"numpy", "pandas", "numba", "mesa", "pydantic", "matplotlib"}.isdisjoint(loaded)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
@pytest.mark.parametrize(
    ("options", "stage"),
    [
        ("--engine fast --set size=1e8 --workers 1", "Running the compiled"),
        ("--engine fast --set size=1e8 --replicates 4 --workers 2", "Running the compiled"),
        ("--engine mesa --set t_end=5e4 --replicates 16 --workers 2", "Running Mesa"),
    ],
)
def test_ctrl_c_stops_long_work(tmp_path, options, stage):
    """Each job would take minutes. The wait is long only to allow for a busy machine."""
    run("coexistence")
    process = subprocess.Popen(
        [*COMMAND, "run", "coexistence", *options.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        assert any(stage in line for line in process.stderr)
        time.sleep(2)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=15)
    finally:
        process.kill()
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_ends_work_that_does_not_listen():
    deaf = """
import os, signal, threading, time
from experiments.cli import app

def compile_for_ever(*arguments, **options):
    threading.Thread(target=time.sleep, args=(600,)).start()
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
app.build_app = lambda: compile_for_ever
app.main()
"""
    done = subprocess.run([sys.executable, "-c", deaf], capture_output=True, timeout=60)
    assert done.returncode == 130
