"""Each command works on a network, or says that it does not apply."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PatchCollection

from experiments import crosscheck, open_results, run, threshold
from experiments.live.picture import Picture
from experiments.live.run import LiveRun
from experiments.space.diagram import Diagram
from experiments.space.layers import Layers
from ode import solve
from sympatry import load_scenario

SHORT = {"t_end": 3, "samples": 4, "size": 100}


def source_sink(**changes):
    return load_scenario("source-sink", SHORT | changes, seed=1)


@pytest.mark.slow
def test_a_run_is_saved_by_patch_and_opens_again(tmp_path):
    links = {"habitat.patches": ["01", "=NA"], "habitat.links": [[0, 1], [0.25, 0]]}
    scenario = source_sink(**links, b=[2, 0.5], initial=[[0.1, 0]])
    run(scenario, engine="ode").save(tmp_path / "run")
    header = pd.read_csv(tmp_path / "run" / "profiles.csv").columns.tolist()
    assert header == ["replicate", "time", "species", "patch", "density"]
    assert "The network at the end" in (tmp_path / "run" / "report.html").read_text("utf-8")
    stored = open_results(tmp_path / "run")
    assert stored.scenario.habitat == scenario.habitat
    last = stored.tables["profiles"].tail(2)
    assert last["patch"].tolist() == ["01", "=NA"]
    assert last["density"].tolist() == pytest.approx(solve(stored.scenario).profiles[0, -1, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["space"], "a network has no lengths"),
        (["equilibria"], "vary by cell"),
        (["equilibria", "--set", "b=2"], "gain more by movement"),
        (["extinction", "--engine", "master"], "for well-mixed scenarios"),
        (["threshold", "--vary", "length", "--between", 1, 2, "--species", "N"], "Unknown"),
    ],
)
def test_what_does_not_apply_says_so(cli, arguments, message):
    done = cli(arguments[0], "source-sink", *arguments[1:])
    assert done.status == 2 and message in done.err


@pytest.mark.slow
def test_the_source_is_drained_at_the_known_rate():
    found = threshold(source_sink(), vary="diffusion", between=(0.5, 4), species="N", sizes=[5])
    assert found.to_dict()["ode"] == pytest.approx(2, abs=1e-6)


def test_a_discs_area_is_its_patchs_density():
    result = run(source_sink(), engine="ode")
    (pies,) = (c for c in result.plot_space().collections if isinstance(c, PatchCollection))
    source, sink = (path.get_extents().width ** 2 for path in pies.get_paths())
    densities = solve(source_sink()).profiles[0, -1, 0]
    assert sink / source == pytest.approx(densities[1] / densities[0], rel=1e-3)


@pytest.mark.parametrize("count", [1, 3, 30, 200])
@pytest.mark.parametrize("shape", ["unlinked", "star", "chain"])
def test_every_patch_has_a_place_of_its_own(count, shape):
    links = np.eye(count, k=1) * (shape == "chain")
    links[0, 1:] += shape == "star"
    changes = {"habitat.patches": count, "habitat.links": links}
    places = Diagram.of(source_sink(**changes, b=2, initial=1).habitat).places
    assert np.isfinite(places).all() and len(np.unique(places.round(5), axis=0)) == count


def test_a_segment_is_not_drawn_as_patches():
    segment = load_scenario("critical-patch", {"t_end": 0.01, "habitat.cells": 2})
    patches = solve(source_sink())
    assert [layer.source for layer in Layers(solve(segment), patches).all] == [patches]


def test_the_dashboard_puts_each_agent_in_its_patch():
    live = LiveRun(source_sink(initial=[[0.3, 0.1]]))
    picture = Picture(live)
    picture.pngs()
    panel = picture.panels[0]
    gaps = np.linalg.norm(panel.dots.get_offsets()[:, None] - panel.diagram.places, axis=2)
    assert (gaps < panel.diagram.radius).sum(axis=0).tolist() == [30, 10]
    assert live.equation_name == "ODE"


@pytest.mark.slow
def test_a_crosscheck_sees_links_that_run_the_other_way():
    """The mean density over the patches is the same either way, so only profiles can tell."""
    scenario = source_sink(b=2, initial=0.5, size=1000)
    transposed = scenario.replace({"habitat.links": [[0, 0.25], [1, 0]]})
    assert crosscheck(scenario, engine="fast", replicates=100).verdict == "agrees"
    wrong = crosscheck(scenario, engine="fast", replicates=100, against=transposed)
    assert wrong.verdict == "diverges"
