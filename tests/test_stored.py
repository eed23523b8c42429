"""What users stored with a release must open in every later one. Never regenerate tests/stored."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments import ensemble, open_results, run
from sympatry import load_scenario

STORED = Path(__file__).with_name("stored") / "format-1"


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        ("run", {"outcomes": 1, "profiles": 27, "trajectories": 9}),
        ("crosscheck", {"densities": 9, "measures": 4, "outcomes": 10, "survival": 2}),
        ("ensemble", {"communities": 4, "means": 1, "survival": 2}),
    ],
)
def test_folders_open_whole(command, rows):
    stored = open_results(STORED / command)
    assert {name: len(table) for name, table in stored.tables.items()} == rows
    assert stored.scenario.species == ("лиса", "=jackal")
    assert stored.manifest["command"] == command
    assert stored.summary["seed"] == 7


def test_the_scenario_and_the_manifest_still_mean_the_same():
    stored = open_results(STORED / "run")
    for scenario in (load_scenario(STORED / "scenario.toml"), stored.scenario):
        profiles = run(scenario, engine="ode").profiles
        assert profiles["species"].tolist() == stored.tables["profiles"]["species"].tolist()
        np.testing.assert_allclose(profiles["density"], stored.tables["profiles"]["density"], 1e-5)


def test_an_interrupted_ensemble_resumes(tmp_path):
    folder = shutil.copytree(STORED / "ensemble", tmp_path / "ensemble")
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps({**manifest, "status": "incomplete"}))
    journal = folder / "journals" / "communities.txt"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:2]))
    resumed = ensemble(STORED / "scenario.toml", 4, out=folder).communities
    np.testing.assert_allclose(
        resumed["hhi"], pd.read_csv(STORED / "ensemble/communities.csv")["hhi"], 1e-4
    )
