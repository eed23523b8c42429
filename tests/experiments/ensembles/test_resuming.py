import json
import random
import subprocess
import sys
import time

import pandas as pd
import pytest

from experiments import ensemble
from experiments.ensembles.report import EnsembleReport
from sympatry import load_scenario

UNSEEDED = """model = "interference"
species = 8
size = 100
t_end = 5
initial = {uniform = [0, 1]}
[parameters]
competition = {uniform = [0, 1]}
"""


@pytest.fixture(autouse=True)
def scenario_file(tmp_path, monkeypatch):
    (tmp_path / "drawn.toml").write_text(UNSEEDED)
    monkeypatch.chdir(tmp_path)
    # Figures are slow to draw, and are tested elsewhere.
    monkeypatch.setattr(EnsembleReport, "page", EnsembleReport.overview)


def test_any_damage_to_the_journal_costs_only_time(tmp_path):
    options = {"engine": "ode,fast", "seed": 1, "out": "o"}
    whole = ensemble("drawn.toml", 10, **options)
    journal = tmp_path / "o" / "journals" / "communities.txt"
    saved, rng = journal.read_bytes(), random.Random(0)
    for _ in range(15):
        damaged = bytearray(saved[: rng.randrange(1, len(saved))])
        damaged[rng.randrange(len(damaged))] ^= 1
        journal.write_bytes(damaged + b"\n" + damaged)
        again = ensemble("drawn.toml", 10, **options)
        pd.testing.assert_frame_equal(again.communities, whole.communities, check_exact=True)
        pd.testing.assert_frame_equal(again.survival, whole.survival)
        assert again.to_dict()["resumed"] < 20
        assert ensemble("drawn.toml", 10, **options).to_dict()["resumed"] == 20


def test_the_same_command_finds_its_folder_and_seed(cli):
    command = ("ensemble", "drawn.toml", "--communities", 4, "--json")
    seeded = cli(*command, "--seed", 5).json
    first = cli(*command).json
    other = cli(*command, "--set", "t_end=6").json
    again = cli(*command).json
    assert len({seeded["out"], first["out"], other["out"]}) == 3
    assert (first["resumed"], again["resumed"]) == (0, 4)
    assert again | {"resumed": 0} == first
    assert cli(*command, "--seed", 5).json["out"] == seeded["out"]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (["--set", "t_end=6"], "t_end was 5 and is now 6"),
        (["--set", "competition={uniform=[0,2]}"], "parameters.competition.uniform was [0, 1]"),
        (["--seed", 2], "seed was 1 and is now 2"),
        (["--communities", 5], "communities was 4"),
        (["--engine", "fast"], "engines was"),
    ],
)
def test_changed_work_is_refused_by_name(cli, tmp_path, change, named):
    command = ("ensemble", "drawn.toml", "--communities", 4, "--seed", 1, "--out", "o")
    cli(*command)
    before = {path: path.read_bytes() for path in tmp_path.glob("o/**/*.*")}
    done = cli(*command, *change)
    assert done.status == 2 and named in done.err
    assert before == {path: path.read_bytes() for path in tmp_path.glob("o/**/*.*")}


def test_other_files_are_never_overwritten(cli, tmp_path):
    (tmp_path / "o").mkdir()
    (tmp_path / "o" / "communities.csv").write_text("mine")
    assert cli("ensemble", "drawn.toml", "--out", "o").status == 2
    assert (tmp_path / "o" / "communities.csv").read_text() == "mine"


def test_a_kill_during_the_first_write_does_not_block_the_folder(cli, tmp_path):
    (tmp_path / "o").mkdir()
    (tmp_path / "o" / ".partial-manifest.json").write_text("{")
    assert cli("ensemble", "drawn.toml", "--communities", 2, "--out", "o").status == 0


def start(*arguments):
    code = "from experiments.cli.app import main; main()"
    command = [sys.executable, "-c", code, "ensemble", "drawn.toml", *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL)


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def journal_size(tmp_path):
    return sum(path.stat().st_size for path in tmp_path.glob("results/*/journals/*"))


@pytest.mark.slow
def test_killed_at_random_moments_then_resumed(cli, tmp_path):
    arguments, rng = ("--communities", 500, "--engine", "ode,fast"), random.Random(1)
    for _ in range(3):
        goal = journal_size(tmp_path) + rng.randrange(1, 15_000)
        process = start(*arguments)
        try:
            wait_until(lambda: journal_size(tmp_path) >= goal)  # noqa: B023
        finally:
            process.kill()
            process.wait()
    (manifest,) = (json.loads(path.read_text()) for path in tmp_path.glob("results/*/manifest.*"))
    done = cli("ensemble", "drawn.toml", *arguments, "--json")
    assert manifest["status"] == "incomplete" and 0 < done.json["resumed"] < 1000
    scenario = load_scenario("drawn.toml", seed=manifest["seed"])
    calm = ensemble(scenario, 500, engine="ode,fast", workers=1).save("calm")
    resumed = tmp_path / done.json["out"]
    for name in ("communities.csv", "survival.csv", "means.csv"):
        assert (resumed / name).read_bytes() == (calm / name).read_bytes()


@pytest.mark.slow
def test_a_killed_command_leaves_no_workers(tmp_path):
    psutil = pytest.importorskip("psutil")
    process, children = start("--communities", 10_000, "--engine", "mesa", "--workers", 2), []

    def running():
        _, alive = psutil.wait_procs(children, timeout=0)
        return [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]

    try:
        wait_until(lambda: journal_size(tmp_path))
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert len(children) >= 2
        wait_until(lambda: not running(), 15)
    finally:
        process.kill()
        process.wait()
        for child in running():
            child.kill()
